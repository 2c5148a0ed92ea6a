/** Finds the group and the span in which bad exchanges most exceed what is expected, after Kulldorff's scan statistic. */

import { groupBy, least, sum, surprise, weightOf } from '../numbers.ts';
import { type CallKind, DIMENSIONS, type Facet, type Group, isSampled, type Observation } from './observation.ts';
import { isIn, nameOf, type Scene } from './scene.ts';

/** Of each dimension, so many values are tried; and so many pairs of those. */
const TRIED = { values: 6, pairs: 40 };
/** The span of a group is sought as if each of these shares of it were bad. */
const TRIED_SHARES = [0.003, 0.02, 0.1, 0.4];
/** A span does not reach across so long a time in which all went well. */
const LONGEST_LULL_MICROS = 60e6;
/** A narrower group, or one that is harder to act on, must explain this much more. */
const MARGIN = 1.02;
const LOWEST_EXPECTATION = 1e-4;
const FEWEST_FOR_KEY = 3;

/** A question that is asked of each exchange. */
export interface Test {
  applies(observation: Observation): boolean;
  isBad(observation: Observation): boolean;
  /** However common bad ones are throughout, no higher share of them is expected. */
  readonly highestExpectation: number;
}

/** A group over some steps. */
export interface Excess {
  readonly group: Group;
  readonly from: number;
  readonly to: number;
  readonly score: number;
  readonly bad: readonly Observation[];
}

interface Series {
  readonly all: Float64Array;
  readonly expected: Float64Array;
}

/** Fewer dimensions first, and then those that are easier to act on. */
export function simplerFirst(a: Group, b: Group): number {
  const rank = (group: Group): number => sum(group, ({ dimension }) => DIMENSIONS.indexOf(dimension));
  return a.length - b.length || rank(a) - rank(b);
}

/** Of candidates with the simpler ones first, the earliest that none after it clearly beats. */
export function clearlyBest<Found extends { readonly score: number }>(found: readonly Found[]): Found | undefined {
  const best = Math.max(0, ...found.map(({ score }) => score));
  return found.find(({ score }) => score > 0 && score * MARGIN >= best);
}

/** The first and the last of the run of steps whose gains add up to most. It is empty if none gains. */
export function bestRun(gains: Float64Array, from: number, isBreak?: (step: number) => boolean): [number, number] {
  let best: [number, number] = [from, from - 1];
  let [highest, run, start] = [0, 0, from];
  for (let step = from; step < gains.length; step++) {
    if (run <= 0 || isBreak?.(step)) [run, start] = [0, step];
    run += gains[step] as number;
    if (run > highest) [highest, best] = [run, [start, step]];
  }
  return best;
}

export class Scan {
  /** Those that no finding has accounted for yet. */
  private bad: readonly Observation[];
  private readonly series = new Map<string, Series>();
  private readonly expectations = new Map<CallKind, number>();
  private latest: { readonly excess: Excess | undefined } | undefined;

  constructor(
    private readonly scene: Scene,
    readonly test: Test,
  ) {
    this.bad = scene.observations.filter((it) => it.step >= scene.firstOwnStep && test.applies(it) && test.isBad(it));
  }

  get best(): Excess | undefined {
    this.latest ??= { excess: clearlyBest(this.candidates().flatMap((group) => this.excessOf(group) ?? [])) };
    return this.latest.excess;
  }

  setAside({ group, from, to }: Excess): void {
    const left = this.bad.filter((it) => it.step < from || it.step > to || !isIn(it, group));
    if (left.length < this.bad.length) this.latest = undefined;
    this.bad = left;
  }

  excessOf(group: Group): Excess | undefined {
    const { scene } = this;
    const bad = this.bad.filter((it) => isIn(it, group));
    const { all, expected } = this.seriesOf(group);
    const seen = new Float64Array(all.length);
    for (const { step, weight } of bad) seen[step] = (seen[step] as number) + weight;
    const breaks = this.lullsIn(seen, all);
    let best = { from: 0, to: -1, score: 0 };
    for (const share of TRIED_SHARES) {
      const gains = seen.map((it, i) => it - (1 - share) * (expected[i] as number) - share * (all[i] as number));
      const [from, to] = bestRun(gains, scene.firstOwnStep, (step) => breaks.has(step));
      const total = (counts: Float64Array): number => counts.subarray(from, to + 1).reduce((a, b) => a + b, 0);
      const score = surprise(total(seen), total(all), total(expected));
      if (score > best.score) best = { from, to, score };
    }
    const isWithin = ({ step }: Observation): boolean => step >= best.from && step <= best.to;
    const within = bad.filter(isWithin);
    if (within.length === 0) return undefined;
    if (group.some(({ dimension }) => isSampled(dimension))) {
      // Among many keys, some have several bad exchanges by chance.
      const kinds = new Set(within.map(({ kind }) => kind));
      const alike = this.bad.filter((it) => isWithin(it) && kinds.has(it.kind));
      if (within.length < Math.max(FEWEST_FOR_KEY, alike.length / 2)) return undefined;
    }
    // The more values there are to choose from, the better the best one does by chance.
    const cost = sum(group, ({ dimension }) => Math.log(scene.breadthOf(dimension)));
    return { ...best, group, bad: within, score: Math.max(Number.MIN_VALUE, best.score - cost) };
  }

  /** The whole, the values that hold most bad exchanges for their size, and the like pairs of those. */
  private candidates(): Group[] {
    if (this.bad.length === 0) return [];
    const likeliest = (found: readonly Group[], weights: ReadonlyMap<Group, number>, count: number): Group[] => {
      const promise = (group: Group): number =>
        (weights.get(group) ?? 0) / Math.sqrt(group.reduce((size, { weight }) => size * weight, 1));
      return found.toSorted((a, b) => promise(b) - promise(a)).slice(0, count);
    };
    const singles = DIMENSIONS.flatMap((_, index) => {
      const byValue = [...groupBy(this.bad, ({ facets }) => facets[index])];
      const weights = new Map(byValue.flatMap(([facet, bad]) => (facet ? [[[facet], weightOf(bad)] as const] : [])));
      return likeliest([...weights.keys()], weights, TRIED.values);
    });
    const tried = new Set(singles.flat());
    const pairs = new Map<number, Group>();
    const weights = new Map<Group, number>();
    for (const { facets, weight } of this.bad) {
      const own = facets.filter((it): it is Facet => it !== undefined && tried.has(it));
      for (let i = 0; i < own.length; i++)
        for (let j = i + 1; j < own.length; j++) {
          const [first, second] = [own[i] as Facet, own[j] as Facet];
          const pair = pairs.get(first.id * 2 ** 24 + second.id) ?? [first, second];
          pairs.set(first.id * 2 ** 24 + second.id, pair);
          weights.set(pair, (weights.get(pair) ?? 0) + weight);
        }
    }
    return [[], ...singles, ...likeliest([...weights.keys()], weights, TRIED.pairs)].sort(simplerFirst);
  }

  /** The steps at which bad exchanges begin again after a long time with only good ones. */
  private lullsIn(seen: Float64Array, all: Float64Array): Set<number> {
    const breaks = new Set<number>();
    let [latestBad, hasGood] = [Number.POSITIVE_INFINITY, false];
    for (const [step, { start, end }] of this.scene.steps.entries()) {
      if (seen[step] === 0) hasGood ||= all[step] !== 0;
      else {
        if (hasGood && start - latestBad > LONGEST_LULL_MICROS) breaks.add(step);
        [latestBad, hasGood] = [end, false];
      }
    }
    return breaks;
  }

  private seriesOf(group: Group): Series {
    const known = this.series.get(nameOf(group));
    if (known) return known;
    const [all, expected] = [new Float64Array(this.scene.steps.length), new Float64Array(this.scene.steps.length)];
    for (const observation of this.scene.membersOf(group)) {
      if (!this.test.applies(observation)) continue;
      const { step, weight, kind } = observation;
      all[step] = (all[step] as number) + weight;
      expected[step] = (expected[step] as number) + weight * this.expectationOf(kind);
    }
    this.series.set(nameOf(group), { all, expected });
    return { all, expected };
  }

  /** The share of bad ones where and when the kind did best, with room for that having been luck. */
  private expectationOf(kind: CallKind): number {
    const known = this.expectations.get(kind);
    if (known !== undefined) return known;
    const { applies, isBad, highestExpectation } = this.test;
    const highestLikely = (block: readonly Observation[], deviations: number): number => {
      let [all, bad] = [0, 0];
      for (const it of block) {
        if (!applies(it)) continue;
        all += it.weight;
        if (isBad(it)) bad += it.weight;
      }
      const share = bad / all;
      return all > 0 ? share + deviations * (Math.sqrt((share * (1 - share)) / all) + 0.5 / all) : 1;
    };
    const lowest = Math.min(
      highestLikely(kind.members, 0),
      least(kind.blocks, (block) => highestLikely(block, 2)),
    );
    const expectation = Math.max(LOWEST_EXPECTATION, Math.min(highestExpectation, lowest));
    this.expectations.set(kind, expectation);
    return expectation;
  }
}
