import { Evidence } from './evidence.ts';

const MOST_GROUPS = 1000;
const LONGEST_NAME = 8192;

/** What a rule keeps for each server, host or target. Beyond the limit, new names are not followed. */
export class Groups<State> {
  private readonly states = new Map<string | undefined, State>();
  private latestName: string | undefined;
  private latest: State | undefined;

  constructor(private readonly make: () => State) {}

  get(name: string | undefined): State | undefined {
    return this.states.get(name);
  }

  of(name: string | undefined): State {
    if (this.latest && name === this.latestName) return this.latest;
    this.latestName = name;
    this.latest = this.states.get(name);
    if (this.latest) return this.latest;
    const state = this.make();
    if (this.states.size < MOST_GROUPS && (name?.length ?? 0) <= LONGEST_NAME) this.states.set(name, state);
    return state;
  }

  /** With their names. */
  get all(): [State, string | undefined][] {
    return [...this.states].map(([name, state]) => [state, name]);
  }

  /** The weightiest first. */
  by(weigh: (state: State) => number): [State, string | undefined][] {
    return this.all.sort(([a], [b]) => weigh(b) - weigh(a));
  }
}

export class EvidenceGroups extends Groups<Evidence> {
  constructor() {
    super(() => new Evidence());
  }

  get largestFirst(): [Evidence, string | undefined][] {
    return this.by(({ count }) => count);
  }
}
