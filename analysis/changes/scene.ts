/** The windows' samples, laid out for searching: by step of time, by kind of call and by each dimension's values. */

import type { Value } from '../../dissectors/engine/value.ts';
import { groupBy, least, most } from '../numbers.ts';
import type { Call, Sample } from '../windows/sample.ts';
import type { Windows } from '../windows/windows.ts';
import { Kind } from './kind.ts';
import {
  type Cell,
  DIMENSIONS,
  type Dimension,
  type Facet,
  type Group,
  isSampled,
  type Observation,
  type Step,
} from './observation.ts';

const DEVIATIONS = 4;

export const isIn = ({ cell, key, partition }: Observation, group: Group): boolean =>
  group.every((facet) => facet === key || facet === partition || cell.facets.includes(facet));

export const hasSampled = (group: Group): boolean => group.some(({ dimension }) => isSampled(dimension));

export const nameOf = (group: Group): string => group.map(({ id }) => id).join();

export function keyName(target: string | undefined, key: Value, keyType: string | undefined): string {
  return `${target}\0${keyType}\0${typeof key === 'object' ? JSON.stringify(key) : key}`;
}

export class Scene {
  /** In the order of time, those of the baseline first. */
  readonly observations: Observation[] = [];
  readonly steps: Step[] = [];
  /** The steps before this one are the baseline's: another input, which is only compared with. */
  readonly firstOwnStep: number;
  /** Without the baseline's. */
  readonly own: readonly Observation[];
  /** Of an input that is being watched: its present. */
  readonly watchedUntil: number | undefined;
  readonly kinds: readonly Kind[];
  readonly cells: Cell[] = [];
  /** The step of each row. */
  readonly rowSteps: number[] = [];
  private readonly facets = new Map(DIMENSIONS.map((name) => [name, new Map<string | number, Facet>()]));
  private readonly kindsByName = new Map<string, Kind>();
  private readonly cellsByCall = new Map<Call, Cell & { readonly kind: Kind }>();
  private readonly cellsByGroup = new Map<string, readonly Cell[]>();
  private facetCount = 0;

  /** `unfinished` are what has not ended yet, and so is in no window. */
  constructor(windows: Windows, unfinished: readonly Sample[], baseline?: Windows) {
    if (baseline) this.lay(baseline, []);
    this.firstOwnStep = this.steps.length;
    this.watchedUntil = windows.watchedUntil;
    this.lay(windows, unfinished);
    this.kinds = [...this.kindsByName.values()];
    for (const peers of groupBy(this.kinds, ({ call }) => `${call.protocol} ${call.op}`).values())
      for (const kind of peers) kind.namesakes = peers;
    for (const kind of this.kinds) kind.markCold();
    this.own = this.observations.filter(({ step }) => step >= this.firstOwnStep);
  }

  membersOf(group: Group): readonly Observation[] {
    const [first, second] = group;
    if (!first || !second) return first?.members ?? this.observations;
    return (first.members.length < second.members.length ? first : second).members.filter((it) => isIn(it, group));
  }

  /** For a group with no sampled dimension. */
  cellsOf(group: Group): readonly Cell[] {
    const cells =
      this.cellsByGroup.get(nameOf(group)) ??
      this.cells.filter(({ facets }) => group.every((it) => facets.includes(it)));
    this.cellsByGroup.set(nameOf(group), cells);
    return cells;
  }

  /** The sums by step of what each row of these cells holds, times a factor for its cell. */
  seriesOf(cells: readonly Cell[], byRow: Float64Array, factorOf?: (cell: Cell) => number): Float64Array {
    const series = new Float64Array(this.steps.length);
    for (const cell of cells) {
      const factor = factorOf?.(cell) ?? 1;
      for (const row of cell.rows) {
        const step = this.rowSteps[row] as number;
        series[step] = (series[step] as number) + factor * (byRow[row] as number);
      }
    }
    return series;
  }

  /** The weight of these observations in each row, or in each step. */
  weightsBy(place: 'row' | 'step', observations: readonly Observation[]): Float64Array {
    const weights = new Float64Array(place === 'row' ? this.rowSteps.length : this.steps.length);
    for (const { row, step, weight } of observations) {
      const index = place === 'row' ? row : step;
      weights[index] = (weights[index] as number) + weight;
    }
    return weights;
  }

  /** The most that a count by steps may lack, where windows were thinned. */
  uncertaintyOf(counts: Float64Array, from: number, to: number): number {
    let [variance, coarsest] = [0, 0];
    for (let step = from; step <= to; step++) {
      const { grain } = this.steps[step] as Step;
      variance += grain * (counts[step] as number);
      coarsest = Math.max(coarsest, grain);
    }
    return DEVIATIONS * Math.sqrt(variance + coarsest ** 2);
  }

  /** How many values a dimension has. */
  breadthOf(dimension: Dimension): number {
    return this.facets.get(dimension)?.size ?? 0;
  }

  findKey(name: string): Facet | undefined {
    return this.facets.get('key')?.get(name);
  }

  private lay(windows: Windows, unfinished: readonly Sample[]): void {
    const samples = [...windows.all.flatMap((it) => it.samples), ...unfinished];
    const middles = Float64Array.from(samples, ({ first, last }) => (first + last) / 2);
    const order = Uint32Array.from(samples.keys()).sort((a, b) => (middles[a] as number) - (middles[b] as number));
    let step = this.steps.length;
    let reached = least(samples, ({ first }) => first);
    const latest = windows.watchedUntil ?? most(samples, ({ until }) => until);
    for (const { start, end, grain, followsCut } of windows.all) {
      if (start > reached && !followsCut) this.steps.push({ start: reached, end: start, grain: 0 });
      this.steps.push({ start, end: Math.max(start + 1, Math.min(end, latest)), grain });
      reached = end;
    }
    for (const index of step < this.steps.length ? order : []) {
      while (step + 1 < this.steps.length && (middles[index] as number) >= (this.steps[step + 1] as Step).start) step++;
      this.observe(samples[index] as Sample, step);
    }
  }

  private observe(sample: Sample, step: number): void {
    const { call, keyType, weight } = sample;
    const cell = this.cellsByCall.get(call) ?? this.newCell(sample);
    const { kind, rows, facets } = cell;
    if (this.rowSteps[rows[rows.length - 1] ?? -1] !== step) rows.push(this.rowSteps.push(step) - 1);
    const key =
      sample.key === undefined ? undefined : this.facet('key', keyName(call.target, sample.key, keyType), sample);
    const partition = sample.partition === undefined ? undefined : this.facet('partition', sample.partition, sample);
    const [index, row] = [this.observations.length, rows[rows.length - 1] as number];
    const observation = { index, row, cell, sample, weight, step, kind, key, partition, isCold: false };
    for (const facet of [...facets, key, partition]) {
      if (!facet) continue;
      facet.weight += weight;
      facet.members.push(observation);
    }
    kind.members.push(observation);
    this.observations.push(observation);
  }

  private facet(dimension: Dimension, name: string | number, sample: Sample): Facet {
    const table = this.facets.get(dimension) as Map<string | number, Facet>;
    const known = table.get(name);
    if (known) return known;
    const facet = { id: this.facetCount++, dimension, sample, weight: 0, members: [] };
    table.set(name, facet);
    return facet;
  }

  private newCell(sample: Sample): Cell & { readonly kind: Kind } {
    const { call } = sample;
    const name = [call.protocol, call.op, call.target, call.statement, call.runs].join('\0');
    const kind = this.kindsByName.get(name) ?? new Kind(call);
    this.kindsByName.set(name, kind);
    const facets = DIMENSIONS.flatMap((dimension) => {
      const value = isSampled(dimension) ? undefined : call[dimension];
      return value === undefined ? [] : this.facet(dimension, value, sample);
    });
    const cell = { kind, facets, rows: [] };
    this.cellsByCall.set(call, cell);
    this.cells.push(cell);
    return cell;
  }
}
