/** Groups whose calls or events came much more or much less often than before. */

import { contrast, groupBy, least, most, sum, total, weightOf } from '../numbers.ts';
import type { Change } from './change.ts';
import type { Cell, Dimension, Facet, Group, Observation, Step } from './observation.ts';
import { bestRun, clearlyBest, simplerFirst } from './scan.ts';
import { isIn, nameOf, type Scene } from './scene.ts';

const MOST_GROUPS = 400;
const MOST_CHANGES = 3;
/** A rate is known after so long, and a change must last so long. */
const BEFORE_MICROS = 4e6;
const LASTING_MICROS = 3e6;
const TIMES = 2.5;
/** A rise must add this share to the traffic that there was. */
const LEAST_ADDED = 0.25;
const BEYOND_CHANCE = 12;

interface Shift {
  readonly group: Group;
  readonly from: number;
  readonly to: number;
  readonly score: number;
  readonly before: number;
  readonly during: number;
}

/** Among the exchanges to which it applies: of the busiest groups, or of the one that is given. */
export function rateChanges(scene: Scene, applies: (observation: Observation) => boolean, one?: Group): Change[] {
  const counted = scene.observations.filter(applies);
  if (counted.length === 0) return [];
  const series = one
    ? [{ group: one, counts: scene.weightsBy('step', scene.membersOf(one).filter(applies)) }]
    : seriesOf(scene, scene.weightsBy('row', counted));
  const clock = new Clock(scene, scene.weightsBy('step', counted));
  return ([1, -1] as const).flatMap((direction) => {
    let shifts = series.flatMap(({ group, counts }) => clock.shiftOf(group, counts, direction) ?? []);
    const changes: Change[] = [];
    for (let best = clearlyBest(shifts); best && changes.length < MOST_CHANGES; best = clearlyBest(shifts)) {
      const { from, to } = best;
      changes.push(changeOf(scene, best, counted));
      shifts = shifts.filter((it) => it.to < from || it.from > to);
    }
    return changes;
  });
}

/** Where some of a host's calls have no name, a service that logs in anew only seems to begin. */
function doubtfulNames(cells: readonly Cell[]): Set<Facet | undefined> {
  const of = ({ facets }: Cell, wanted: Dimension): Facet | undefined => facets.find((it) => it.dimension === wanted);
  const hosts = new Set(cells.filter((it) => !of(it, 'clientName')).map((it) => of(it, 'client')));
  return new Set(cells.filter((it) => hosts.has(of(it, 'client'))).map((it) => of(it, 'clientName')));
}

/** The whole and the busiest groups, the simpler first. */
function seriesOf(scene: Scene, byRow: Float64Array): { group: Group; counts: Float64Array }[] {
  const groups = new Map<string, { group: Group; weight: number; cells: Cell[] }>();
  const doubtful = doubtfulNames(scene.cells);
  for (const cell of scene.cells) {
    const [facets, rows] = [cell.facets.filter((it) => !doubtful.has(it)), cell.rows];
    const weight = sum(rows, (row) => byRow[row] as number);
    const pairs = facets.flatMap((first, index) => facets.slice(index + 1).map((second) => [first, second]));
    for (const group of weight > 0 ? [[], ...facets.map((facet) => [facet]), ...pairs] : []) {
      const entry = groups.get(nameOf(group)) ?? { group, weight: 0, cells: [] };
      groups.set(nameOf(group), entry);
      entry.weight += weight;
      entry.cells.push(cell);
    }
  }
  return [...groups.values()]
    .sort((a, b) => a.group.length - b.group.length || b.weight - a.weight)
    .slice(0, MOST_GROUPS)
    .sort((a, b) => simplerFirst(a.group, b.group))
    .map(({ group, cells }) => ({ group, counts: scene.seriesOf(cells, byRow) }));
}

/** The steps' lengths, and the traffic as a whole. */
class Clock {
  private readonly lengths: Float64Array;
  /** The step in which the traffic began, and the first in which a change may. */
  private readonly first: number;
  private readonly earliest: number;

  constructor(
    private readonly scene: Scene,
    private readonly whole: Float64Array,
  ) {
    const { steps, firstOwnStep, observations } = scene;
    this.lengths = Float64Array.from(steps, ({ start, end }) => end - start);
    this.first = observations[0]?.step ?? 0;
    let earliest = this.first;
    while (earliest < steps.length && total(this.lengths, this.first, earliest) < BEFORE_MICROS) earliest++;
    this.earliest = Math.max(firstOwnStep, earliest);
  }

  shiftOf(group: Group, counts: Float64Array, direction: 1 | -1): Shift | undefined {
    const { lengths, first, earliest } = this;
    const rateIn = (from: number, until: number): number => total(counts, from, until) / total(lengths, from, until);
    const overall = rateIn(first, counts.length);
    // Between the old rate and the new, were it the one of the first seconds or the overall one.
    const borders = [rateIn(first, earliest), overall].map((rate) =>
      direction > 0 ? Math.max(1.7 * rate, overall / 2) : rate / 1.7,
    );
    const shifts = borders.flatMap((border): Shift[] => {
      const gains = counts.map((count, step) => direction * (count - border * (lengths[step] as number)));
      const [from, to] = bestRun(gains, earliest);
      const [length, lengthBefore] = [total(lengths, from, to + 1), total(lengths, first, from)];
      const [before, during] = [rateIn(first, from), rateIn(from, to + 1)];
      const doubt = this.scene.uncertaintyOf(counts, from, to) / length;
      const doubtBefore = this.scene.uncertaintyOf(counts, first, from - 1) / lengthBefore;
      const [high, low] =
        direction > 0 ? [during - doubt, before + doubtBefore] : [before - doubtBefore, during + doubt];
      if (length < LASTING_MICROS || !(high >= TIMES * low)) return [];
      if (direction > 0 && during - before < (LEAST_ADDED * total(this.whole, first, from)) / lengthBefore) return [];
      // What comes and goes has not changed.
      const thirds = [0, 1, 2].map((part) => Math.round(first + ((from - first) * part) / 3));
      const parts = thirds.map((start, part) => rateIn(start, thirds[part + 1] ?? from)).filter(Number.isFinite);
      if (direction > 0 ? 2 * Math.max(...parts) > during : 3 * Math.min(...parts) < before) return [];
      const seen = [during * length, before * lengthBefore] as const;
      const all = seen[0] + seen[1];
      const [more, time] = direction > 0 ? [seen[0], length] : [seen[1], lengthBefore];
      // The calls of both times, against the shares of time: a large second sample stands for the clock.
      const score = contrast(more, all, (1e9 * time) / (length + lengthBefore), 1e9);
      return score >= BEYOND_CHANCE * this.burstiness(counts, from, before)
        ? [{ group, from, to, score, before, during }]
        : [];
    });
    return shifts.sort((a, b) => b.score - a.score)[0];
  }

  /** How much more the counts before a step vary than those of independent calls would. */
  private burstiness(counts: Float64Array, until: number, rate: number): number {
    let variance = 0;
    for (let step = this.first + 1; step < until && rate > 0; step++) {
      const expected = rate * (this.lengths[step] as number);
      variance += ((counts[step] as number) - expected) ** 2 / expected;
    }
    return Math.max(1, variance / (until - this.first));
  }
}

function changeOf(scene: Scene, { group, from, to, before, during }: Shift, counted: readonly Observation[]): Change {
  const members = counted.filter((it) => isIn(it, group));
  const within = members.filter(({ step }) => step >= from && step <= to);
  const earlier = members.filter(({ step }) => step < from);
  const [first, last] = [scene.steps[from] as Step, scene.steps[to] as Step];
  const isRise = during > before;
  // The calls whose rate changed, without those that merely went on.
  const rateOf = (some: readonly Observation[], rate: number, all: readonly Observation[]): number =>
    (rate * weightOf(some)) / (weightOf(all) || 1);
  const [now, then] = [groupBy(within, ({ kind }) => kind), groupBy(earlier, ({ kind }) => kind)];
  const cases = (isRise ? [...now] : [...then]).flatMap(([kind, some]) => {
    const rates = [rateOf(now.get(kind) ?? [], during, within), rateOf(then.get(kind) ?? [], before, earlier)];
    return Math.max(...rates) >= 2 * Math.min(...rates) ? some : [];
  });
  const shown = (cases.length > 0 ? cases : isRise ? within : earlier).sort((a, b) => a.sample.first - b.sample.first);
  const isFromBaseline = from === scene.firstOwnStep && from > 0;
  const stopped = within.length === 0 && !isFromBaseline ? most(earlier, ({ sample }) => sample.last) : first.start;
  return {
    measure: 'rate',
    group,
    start: isRise
      ? Math.max(
          first.start,
          least(shown, ({ sample }) => sample.first),
        )
      : stopped,
    end: last.end,
    isHarmful: false,
    cases: isRise ? shown : shown.reverse(),
    count: weightOf(within),
    all: weightOf(counted.filter(({ step }) => step >= from && step <= to)),
    recurs: true,
    value: during * 1e6,
    before: before * 1e6,
  };
}
