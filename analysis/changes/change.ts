import type { Group, Observation } from './observation.ts';

export type Measure = 'latency' | 'errors' | 'misses' | 'declined' | 'unanswered' | 'size' | 'rate';

/** A group, a span and a measure, where the group differs from its past or its peers, or is bad by any standard. */
export interface Change {
  readonly measure: Measure;
  readonly group: Group;
  readonly start: number;
  readonly end: number;
  readonly isHarmful: boolean;
  /** The exchanges that show it. For a rate that fell they are the last before. */
  readonly cases: readonly Observation[];
  /** How many they stand for, and of how many that is. */
  readonly count: number;
  readonly all: number;
  /** Whether it came in several separate moments. */
  readonly recurs: boolean;
  /** The measure meanwhile: a median latency or size, a share, or a rate for each second. */
  readonly value: number;
  /** The same before, afterwards and for other groups, where those differ. */
  readonly before?: number;
  readonly after?: number;
  readonly others?: { readonly value: number; readonly observations: readonly Observation[] };
}
