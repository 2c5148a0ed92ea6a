/** Finds the group and the span in which bad exchanges most exceed what is expected, after Kulldorff's scan statistic. */

import { groupBy, least, sum, surprise, total } from '../numbers.ts';
import { type CallKind, type Cell, DIMENSIONS, type Facet, type Group, type Observation } from './observation.ts';
import { hasSampled, isIn, nameOf, type Scene } from './scene.ts';

/** Of each dimension, so many values are tried; and so many pairs of those. */
const TRIED = { values: 6, pairs: 40 };
/** The span of a group is sought as if each of these shares of it were bad. */
const TRIED_SHARES = [0.0002, 0.003, 0.02, 0.1, 0.4];
/** A span does not reach across so long a time in which all went well. */
const LONGEST_LULL_MICROS = 60e6;
/** A narrower group, or one that is harder to act on, must explain this much more. */
const MARGIN = 1.02;
const LOWEST_EXPECTATION = 1e-4;
/** A key or partition is tried if it has so many of the bad exchanges, and this share of them. */
const FEWEST_FOR_KEY = 3;
const LEAST_OF_KEY = 0.05;
const [APPLIES, IS_BAD] = [1, 2];

/** For the bad exchanges, for all, and for the bad ones that are expected. */
type Three<Item> = [Item, Item, Item];

/** A question that is asked of each exchange. */
export interface Test {
  applies(observation: Observation): boolean;
  isBad(observation: Observation): boolean;
  /** However common bad ones are throughout, no higher share of them is expected. */
  readonly highestExpectation: number;
  /** Its bad exchanges matter even if they are too few to be beyond chance. */
  readonly isFloor?: boolean;
}

/** A group over some steps. */
export interface Excess {
  readonly group: Group;
  readonly from: number;
  readonly to: number;
  readonly score: number;
  readonly bad: readonly Observation[];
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
export function bestRun(gains: Float64Array, from: number, breaks?: ReadonlySet<number>): [number, number] {
  let best: [number, number] = [from, from - 1];
  let [highest, run, start] = [0, 0, from];
  for (let step = from; step < gains.length; step++) {
    if (run <= 0 || breaks?.has(step)) {
      run = 0;
      start = step;
    }
    run += gains[step] as number;
    if (run > highest) [highest, best] = [run, [start, step]];
  }
  return best;
}

export class Scan {
  /** For each observation, what the test says of it. */
  private readonly marks: Uint8Array;
  private readonly allByRow: Float64Array;
  /** Those that no finding has accounted for yet. */
  private bad: readonly Observation[];
  /** A job that is slow whenever it runs is one episode, however seldom that is. */
  private readonly maySeldomRun: boolean;
  private readonly expectations = new Map<CallKind, number>();
  private latest: { readonly excess: Excess | undefined } | undefined;

  constructor(
    private readonly scene: Scene,
    readonly test: Test,
  ) {
    this.marks = new Uint8Array(scene.observations.length);
    this.allByRow = new Float64Array(scene.rowSteps.length);
    const bad: Observation[] = [];
    for (const it of scene.observations) {
      if (!test.applies(it)) continue;
      const isBad = test.isBad(it);
      this.marks[it.index] = isBad ? IS_BAD : APPLIES;
      this.allByRow[it.row] = (this.allByRow[it.row] as number) + it.weight;
      if (isBad && it.step >= scene.firstOwnStep) bad.push(it);
    }
    this.bad = bad;
    this.maySeldomRun = bad.some(({ kind }) => !kind.isSimple);
  }

  readonly applies = ({ index }: Observation): boolean => this.marks[index] !== 0;
  readonly isBad = ({ index }: Observation): boolean => this.marks[index] === IS_BAD;

  get best(): Excess | undefined {
    this.latest ??= { excess: this.search() };
    return this.latest.excess;
  }

  setAside({ group, from, to }: Omit<Excess, 'bad'>): void {
    const left = this.bad.filter((it) => it.step < from || it.step > to || !isIn(it, group));
    if (left.length < this.bad.length) this.latest = undefined;
    this.bad = left;
  }

  private search(): Excess | undefined {
    if (this.bad.length === 0) return undefined;
    const badByRow = this.scene.weightsBy('row', this.bad);
    const best = clearlyBest(this.candidates(badByRow).flatMap((group) => this.spanOf(group, badByRow) ?? []));
    return (
      best && {
        ...best,
        bad: this.bad.filter((it) => it.step >= best.from && it.step <= best.to && isIn(it, best.group)),
      }
    );
  }

  private spanOf(group: Group, badByRow: Float64Array): Omit<Excess, 'bad'> | undefined {
    const { scene } = this;
    const bad = hasSampled(group) ? this.bad.filter((it) => isIn(it, group)) : undefined;
    const [seen, all, expected] = bad
      ? this.sampledSeries(group, bad)
      : this.exactSeries(scene.cellsOf(group), badByRow);
    const breaks = this.lullsIn(seen, all);
    let best = { from: 0, to: -1, score: 0 };
    for (const share of TRIED_SHARES) {
      const gains = seen.map((it, i) => it - (1 - share) * (expected[i] as number) - share * (all[i] as number));
      const [from, to] = bestRun(gains, scene.firstOwnStep, breaks);
      const [count, allCount, expectedCount] = [seen, all, expected].map((it) =>
        total(it, from, to + 1),
      ) as Three<number>;
      // The good ones that would speak for the group may have been dropped.
      const factor = 1 + scene.uncertaintyOf(all, from, to) / allCount;
      const score = surprise(count, factor * allCount, factor * expectedCount);
      if (score > best.score) best = { from, to, score };
    }
    if (best.score === 0) return undefined;
    if (bad) {
      // Among many keys, some have several bad exchanges by chance.
      const isWithin = ({ step }: Observation): boolean => step >= best.from && step <= best.to;
      const within = bad.filter(isWithin);
      const kinds = new Set(within.map(({ kind }) => kind));
      const alike = this.bad.filter((it) => isWithin(it) && kinds.has(it.kind));
      if (within.length < Math.max(FEWEST_FOR_KEY, alike.length / 2)) return undefined;
    }
    // The more values there are to choose from, the better the best one does by chance.
    const cost = sum(group, ({ dimension }) => Math.log(scene.breadthOf(dimension)));
    return { ...best, group, score: Math.max(Number.MIN_VALUE, best.score - cost) };
  }

  private exactSeries(cells: readonly Cell[], badByRow: Float64Array): Three<Float64Array> {
    const { scene, allByRow } = this;
    const expected = scene.seriesOf(cells, allByRow, ({ kind }) => this.expectationOf(kind));
    return [scene.seriesOf(cells, badByRow), scene.seriesOf(cells, allByRow), expected];
  }

  private sampledSeries(group: Group, bad: readonly Observation[]): Three<Float64Array> {
    const { scene } = this;
    const members = scene.membersOf(group).filter(this.applies);
    const expected = new Float64Array(scene.steps.length);
    for (const { step, weight, kind } of members)
      expected[step] = (expected[step] as number) + weight * this.expectationOf(kind);
    return [scene.weightsBy('step', bad), scene.weightsBy('step', members), expected];
  }

  /** The whole, the values that hold most bad exchanges for their size, and the like pairs of those. */
  private candidates(badByRow: Float64Array): Group[] {
    const ofCells = this.scene.cells.map(({ facets, rows }) => ({
      facets,
      weight: sum(rows, (row) => badByRow[row] as number),
    }));
    const ofSamples = (['key', 'partition'] as const).flatMap((dimension) =>
      [...groupBy(this.bad, (it) => it[dimension])]
        .filter(([facet, { length }]) => facet && length >= FEWEST_FOR_KEY && this.standsOut(facet, length))
        .flatMap(([facet, bad]) =>
          bad.map(({ cell, weight }) => ({ facet: facet as Facet, others: cell.facets, weight })),
        ),
    );
    const weights = new Map<string, { readonly group: Group; weight: number }>();
    const count = (group: Group, weight: number): void => {
      const entry = weights.get(nameOf(group)) ?? { group, weight: 0 };
      weights.set(nameOf(group), entry);
      entry.weight += weight;
    };
    const likeliest = (among: readonly { readonly group: Group; weight: number }[], most: number): Group[] =>
      among
        .map(({ group, weight }) => ({
          group,
          promise: weight / Math.sqrt(group.reduce((size, it) => size * it.weight, 1)),
        }))
        .sort((a, b) => b.promise - a.promise)
        .slice(0, most)
        .map(({ group }) => group);

    for (const { facets, weight } of ofCells) if (weight > 0) for (const facet of facets) count([facet], weight);
    for (const { facet, weight } of ofSamples) count([facet], weight);
    const byDimension = groupBy([...weights.values()], ({ group }) => group[0]?.dimension);
    const singles = [...byDimension.values()].flatMap((among) => likeliest(among, TRIED.values));
    const tried = new Set(singles.flat());
    const countPairs = (first: Facet, others: readonly Facet[], weight: number): void => {
      if (weight > 0 && tried.has(first))
        for (const other of others) if (tried.has(other)) count([first, other], weight);
    };
    weights.clear();
    for (const { facets, weight } of ofCells)
      for (const [index, facet] of facets.entries()) countPairs(facet, facets.slice(index + 1), weight);
    for (const { facet, others, weight } of ofSamples) countPairs(facet, others, weight);
    return [[], ...singles, ...likeliest([...weights.values()], TRIED.pairs)].sort(simplerFirst);
  }

  /** It has most of the bad exchanges, or many times its share of them. */
  private standsOut({ members }: Facet, bad: number): boolean {
    const [share, fairShare] = [bad / this.bad.length, members.length / this.scene.observations.length];
    return share >= Math.min(0.5, Math.max(LEAST_OF_KEY, 4 * fairShare));
  }

  /** The steps at which bad exchanges begin again after a long time without any. */
  private lullsIn(seen: Float64Array, all: Float64Array): Set<number> {
    const breaks = new Set<number>();
    let [latestBad, hasGood] = [Number.POSITIVE_INFINITY, false];
    for (const [step, { start, end }] of this.scene.steps.entries()) {
      if (seen[step] === 0) hasGood ||= all[step] !== 0;
      else {
        if ((hasGood || !this.maySeldomRun) && start - latestBad > LONGEST_LULL_MICROS) breaks.add(step);
        [latestBad, hasGood] = [end, false];
      }
    }
    return breaks;
  }

  /** The share of bad ones where and when the kind did best, with room for that having been luck. */
  private expectationOf(kind: CallKind): number {
    const known = this.expectations.get(kind);
    if (known !== undefined) return known;
    const { applies, isBad } = this;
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
    const expectation = Math.max(LOWEST_EXPECTATION, Math.min(this.test.highestExpectation, lowest));
    this.expectations.set(kind, expectation);
    return expectation;
  }
}
