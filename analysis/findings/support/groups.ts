import { microsBetween, type Timestamp } from '../../../capture/stream.ts';
import { excerpt } from '../../excerpt.ts';

const MOST_GROUPS = 2000;
/** After so long a quiet, what happens again is another episode. */
export const EPISODE_GAP_MICROS = 60e6;

interface Entry<State> {
  readonly name: string | undefined;
  readonly state: State;
  uses: number;
  usedAt: Timestamp | undefined;
}

/** What a rule keeps for each server, host or target. At the limit, the half that was used least makes room. */
export class Groups<State> {
  private entries: Entry<State>[] = [];
  private readonly current = new Map<string | undefined, Entry<State>>();

  constructor(
    private readonly make: () => State,
    private readonly onFull?: () => void,
  ) {}

  get(name: string | undefined): State | undefined {
    return this.current.get(name && excerpt(name))?.state;
  }

  /** Given the time, it begins a new state for a name that has long been quiet. `all` has the earlier ones too. */
  of(whole: string | undefined, at?: Timestamp): State {
    const name = whole && excerpt(whole);
    let entry = this.current.get(name);
    if (!entry || (at && entry.usedAt && microsBetween(entry.usedAt, at) > EPISODE_GAP_MICROS)) {
      if (this.entries.length >= MOST_GROUPS) this.makeRoom();
      entry = { name, state: this.make(), uses: 0, usedAt: at };
      this.entries.push(entry);
      this.current.set(name, entry);
    }
    entry.uses++;
    if (at && !(entry.usedAt && microsBetween(entry.usedAt, at) < 0)) entry.usedAt = at;
    return entry.state;
  }

  /** With their names. */
  get all(): [State, string | undefined][] {
    return this.entries.map(({ state, name }) => [state, name]);
  }

  where(test: (state: State) => boolean): State[] {
    return this.entries.filter(({ state }) => test(state)).map(({ state }) => state);
  }

  drop(test: (state: State) => boolean): void {
    this.remove(new Set(this.entries.filter(({ state }) => test(state))));
  }

  /** The weightiest first. */
  by(weigh: (state: State) => number): [State, string | undefined][] {
    return this.all.sort(([a], [b]) => weigh(b) - weigh(a));
  }

  private makeRoom(): void {
    this.remove(new Set(this.entries.toSorted((a, b) => a.uses - b.uses).slice(0, MOST_GROUPS / 2)));
    this.onFull?.();
  }

  private remove(dropped: ReadonlySet<Entry<State>>): void {
    for (const entry of dropped) if (this.current.get(entry.name) === entry) this.current.delete(entry.name);
    this.entries = this.entries.filter((entry) => !dropped.has(entry));
  }
}
