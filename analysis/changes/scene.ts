/** The windows' samples, laid out for searching: by step of time, by kind of call and by each dimension's values. */

import type { Value } from '../../dissectors/engine/value.ts';
import { groupBy, least, most } from '../numbers.ts';
import type { Call, Sample } from '../windows/sample.ts';
import type { Windows } from '../windows/windows.ts';
import { Kind } from './kind.ts';
import { DIMENSIONS, type Dimension, type Facet, type Group, type Observation, type Step } from './observation.ts';

const FACET_INDEX = Object.fromEntries(DIMENSIONS.map((name, index) => [name, index])) as Record<Dimension, number>;

export const facetOf = ({ facets }: Observation, dimension: Dimension): Facet | undefined =>
  facets[FACET_INDEX[dimension]];

export const isIn = (observation: Observation, group: Group): boolean =>
  group.every((facet) => facetOf(observation, facet.dimension) === facet);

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
  readonly kinds: readonly Kind[];
  readonly facets = DIMENSIONS.map(() => new Map<string | number, Facet>());
  private readonly kindsByName = new Map<string, Kind>();
  private readonly kindsByCall = new Map<Call, Kind>();
  private readonly pairs = new Map<string, readonly Observation[]>();
  private facetCount = 0;

  /** `unfinished` are what has not ended yet, and so is in no window. */
  constructor(windows: Windows, unfinished: readonly Sample[], baseline?: Windows) {
    if (baseline) this.lay(baseline, []);
    this.firstOwnStep = this.steps.length;
    this.lay(windows, unfinished);
    this.kinds = [...this.kindsByName.values()];
    for (const peers of groupBy(this.kinds, ({ call }) => `${call.protocol} ${call.op}`).values())
      for (const kind of peers) kind.namesakes = peers;
    for (const kind of this.kinds) kind.markCold();
  }

  get own(): Observation[] {
    return this.observations.filter(({ step }) => step >= this.firstOwnStep);
  }

  membersOf(group: Group): readonly Observation[] {
    const [first, second] = group;
    if (!first || !second) return first?.members ?? this.observations;
    const fewer = first.members.length < second.members.length ? first : second;
    const members = this.pairs.get(nameOf(group)) ?? fewer.members.filter((it) => isIn(it, group));
    this.pairs.set(nameOf(group), members);
    return members;
  }

  /** How many values a dimension has. */
  breadthOf(dimension: Dimension): number {
    return this.facets[FACET_INDEX[dimension]]?.size ?? 0;
  }

  findKey(name: string): Facet | undefined {
    return this.facets[FACET_INDEX.key]?.get(name);
  }

  private lay(windows: Windows, unfinished: readonly Sample[]): void {
    const middle = ({ first, last }: Sample): number => (first + last) / 2;
    const samples = [...windows.all.flatMap((it) => it.samples), ...unfinished].sort((a, b) => middle(a) - middle(b));
    let step = this.steps.length;
    let reached = least(samples, ({ first }) => first);
    const latest = most(samples, ({ until }) => until);
    for (const { start, end } of windows.all) {
      if (start > reached) this.steps.push({ start: reached, end: start });
      this.steps.push({ start, end: Math.max(start + 1, Math.min(end, latest)) });
      reached = end;
    }
    for (const sample of step < this.steps.length ? samples : []) {
      while (step + 1 < this.steps.length && middle(sample) >= (this.steps[step + 1] as Step).start) step++;
      this.observe(sample, step);
    }
  }

  private observe(sample: Sample, step: number): void {
    const { call, key, keyType, partition, weight } = sample;
    const kind = this.kindOf(call);
    const facets: (Facet | undefined)[] = [];
    const observation: Observation = { sample, weight, step, kind, facets, isCold: false };
    for (const [index, dimension] of DIMENSIONS.entries()) {
      const ofKey = dimension === 'key' && key !== undefined ? keyName(call.target, key, keyType) : undefined;
      const name = dimension === 'key' ? ofKey : dimension === 'partition' ? partition : call[dimension];
      const table = this.facets[index] as Map<string | number, Facet>;
      let facet = name === undefined ? undefined : table.get(name);
      if (name !== undefined && !facet) {
        facet = { id: this.facetCount++, dimension, sample, weight: 0, members: [] };
        table.set(name, facet);
      }
      if (facet) facet.weight += weight;
      facet?.members.push(observation);
      facets.push(facet);
    }
    kind.members.push(observation);
    this.observations.push(observation);
  }

  private kindOf(call: Call): Kind {
    const known = this.kindsByCall.get(call);
    if (known) return known;
    const name = [call.protocol, call.op, call.target, call.statement, call.runs].join('\0');
    const kind = this.kindsByName.get(name) ?? new Kind(call);
    this.kindsByName.set(name, kind);
    this.kindsByCall.set(call, kind);
    return kind;
  }
}
