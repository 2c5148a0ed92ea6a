/** Holds what a scan has found against the group's own past, its later time and its peers, like with like. */

import { contrast, groupBy, least, median, most, sum, weightOf } from '../numbers.ts';
import type { Sample } from '../windows/sample.ts';
import type { CallKind, Dimension, Group, Observation, Step } from './observation.ts';
import { bestRun, type Excess, type Test } from './scan.ts';
import { isIn, type Scene } from './scene.ts';

const FEWEST_OBSERVED = 3;
/** A reference must hold the kinds of call that make this share of the bad ones. */
const LEAST_COVERAGE = 0.5;

type Marks = Pick<Test, 'applies' | 'isBad'>;

/** Other exchanges, weighted to the same mix of calls. */
export interface Reference {
  readonly observations: readonly Observation[];
  /** The share of them that is bad, and the median of the measure. */
  readonly share: number;
  readonly typical: number;
  /** How unlikely it is that their share differs by chance, as a log-likelihood ratio. */
  readonly contrast: number;
}

/** Counts only as many as were sampled, since those that one sample stands for came together. */
export function independent(count: number, observations: readonly Observation[]): number {
  return (count * observations.length) / weightOf(observations);
}

type OfKind = (kind: CallKind) => readonly Observation[];

function byKind(observations: readonly Observation[]): OfKind {
  const groups = groupBy(observations, ({ kind }) => kind);
  return (kind) => groups.get(kind) ?? [];
}

export class Comparison {
  readonly group: Group;
  /** The bad exchanges from the onset on, and all of their kinds in the group while those lasted. */
  readonly bad: readonly Observation[];
  readonly during: readonly Observation[];
  readonly steps: Pick<Excess, 'from' | 'to'>;
  readonly start: number;
  readonly end: number;
  readonly count: number;
  readonly all: number;
  readonly share: number;
  /** The lowest that it may be, where windows were thinned. */
  readonly leastShare: number;
  readonly typical: number;
  /** The group's exchanges of those kinds, at any time. */
  private readonly members: readonly Observation[];
  private readonly references = new Map<string, Reference | undefined>();

  constructor(
    readonly scene: Scene,
    readonly excess: Excess,
    private readonly test: Marks,
    private readonly measure: (sample: Sample) => number,
  ) {
    const { group } = excess;
    const kinds = new Set(excess.bad.map(({ kind }) => kind));
    const members = scene.membersOf(group).filter((it) => kinds.has(it.kind) && test.applies(it));
    this.group = group;
    this.members = members;
    this.during = narrowed(excess, members, test, scene.firstOwnStep);
    this.bad = this.during.filter(test.isBad);
    this.start = least(this.bad, ({ sample }) => sample.first);
    this.end = most(this.bad, ({ sample }) => sample.until);
    const [first, last] = [this.during[0], this.during.at(-1)] as [Observation, Observation];
    this.steps = { from: first.step, to: last.step };
    this.count = weightOf(this.bad);
    // A job that fails in an event has had its reply too.
    this.all = Math.max(this.count, weightOf(this.during.filter(({ sample }) => !sample.isNotified)));
    this.share = this.count / this.all;
    const counts = scene.weightsBy('step', this.during);
    this.leastShare = this.count / (this.all + scene.uncertaintyOf(counts, first.step, last.step));
    this.typical = median(this.bad, ({ sample }) => measure(sample));
  }

  get past(): Reference | undefined {
    return this.reference('past', () => {
      const earlier = this.members.slice(0, this.members.indexOf(this.during[0] as Observation));
      return byKind(earlier.filter(({ isCold }) => !isCold));
    });
  }

  get later(): Reference | undefined {
    return this.reference('later', () =>
      byKind(this.members.slice(this.members.indexOf(this.during.at(-1) as Observation) + 1)),
    );
  }

  /** The same calls, at the same time, outside the group. */
  get peers(): Reference | undefined {
    return this.group.length === 0 ? undefined : this.reference('peers', () => (kind) => this.outside(kind));
  }

  /** The same operations on other targets. */
  get otherTargets(): Reference | undefined {
    const ofOthers = (kind: CallKind): Observation[] =>
      kind.isSimple ? kind.namesakes.flatMap((other) => (other === kind ? [] : this.outside(other))) : [];
    return this.has('target') ? this.reference('other targets', () => ofOthers) : undefined;
  }

  /** In how many steps of time bad exchanges began. One that stands for those of a long window counts for its seconds. */
  get moments(): number {
    const lengthOf = (some: readonly Observation[]): number =>
      most(some, ({ sample }) => sample.last) - least(some, ({ sample }) => sample.first);
    return sum([...groupBy(this.bad, ({ step }) => step).values()], (some) =>
      Math.max(1, Math.min(weightOf(some), lengthOf(some) / 1e6)),
    );
  }

  /** The group's rate meanwhile, as a share of that before. */
  get throughput(): number {
    const { past, scene, start, end, excess } = this;
    const steps = scene.steps.slice(
      least(past?.observations ?? [], ({ step }) => step),
      excess.from,
    );
    const before = weightOf(past?.observations ?? []) / sum(steps, (step: Step) => step.end - step.start);
    return weightOf(this.during) / (end - start) / before;
  }

  has(dimension: Dimension): boolean {
    return this.group.some((facet) => facet.dimension === dimension);
  }

  private outside({ members }: CallKind): Observation[] {
    const { steps, group, test } = this;
    return members.filter((it) => it.step >= steps.from && it.step <= steps.to && test.applies(it) && !isIn(it, group));
  }

  /** Each is worked out when it is first asked for, since most of what a scan finds is dismissed without. */
  private reference(name: string, choose: () => OfKind): Reference | undefined {
    if (!this.references.has(name)) this.references.set(name, this.weigh(choose()));
    return this.references.get(name);
  }

  private weigh(ofKind: OfKind): Reference | undefined {
    const during = groupBy(this.during, ({ kind }) => kind);
    const parts = [...groupBy(this.bad, ({ kind }) => kind)].flatMap(([kind, bad]) => {
      const others = ofKind(kind);
      return others.length === 0 ? [] : { others, bad: weightOf(bad), weight: weightOf(during.get(kind) ?? bad) };
    });
    const observations = parts.flatMap(({ others }) => others);
    if (weightOf(observations) < FEWEST_OBSERVED || sum(parts, ({ bad }) => bad) < LEAST_COVERAGE * this.count)
      return undefined;
    const shareOf = (others: readonly Observation[]): number =>
      weightOf(others.filter(this.test.isBad)) / weightOf(others);
    const share = sum(parts, ({ others, weight }) => weight * shareOf(others)) / weightOf(parts);
    const medians = parts.map(({ others, bad }) => ({
      weight: bad,
      value: median(others, ({ sample }) => this.measure(sample)),
    }));
    const seen = independent(this.count, this.bad);
    const size = Math.max(observations.length, independent(weightOf(observations), this.bad));
    return {
      observations,
      share,
      typical: median(medians, ({ value }) => value),
      contrast: contrast(seen, seen / this.leastShare, share * size, size),
    };
  }
}

/** The members from the onset to the recovery, which may lie within the span's outer steps or just beyond them. */
function narrowed(
  { bad, from, to }: Excess,
  members: readonly Observation[],
  { isBad }: Marks,
  firstOwnStep: number,
): Observation[] {
  const cost = weightOf(bad) / weightOf(members.filter(({ step }) => step >= from && step <= to)) / 4;
  const around = members.filter(({ step }) => step >= Math.max(firstOwnStep, from - 1) && step <= to + 1);
  const [first, last] = bestRun(
    Float64Array.from(around, (it) => it.weight * (Number(isBad(it)) - cost)),
    0,
  );
  return around.slice(first, last + 1);
}
