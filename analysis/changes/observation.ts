import type { Sample } from '../windows/sample.ts';

/** Of groups that hold the same exchanges, the one with the earlier dimension is the easier to act on. */
export const DIMENSIONS = [
  'statement',
  'runs',
  'target',
  'key',
  'client',
  'clientName',
  'server',
  'op',
  'partition',
] as const;
export type Dimension = (typeof DIMENSIONS)[number];

/** A sample's key and partition are only its own, not those of all that it stands for. */
export const isSampled = (dimension: Dimension): dimension is 'key' | 'partition' =>
  dimension === 'key' || dimension === 'partition';

export interface Step {
  readonly start: number;
  readonly end: number;
  /** That of its window. A count's variance is at most the count times this. */
  readonly grain: number;
}

/** One value of one dimension. */
export interface Facet {
  readonly id: number;
  readonly dimension: Dimension;
  /** One that has the value. */
  readonly sample: Sample;
  weight: number;
  readonly members: Observation[];
}

/** The exchanges that have all of none, one or two values. */
export type Group = readonly Facet[];

/** What is usual for the calls of one operation with one target, statement and class. */
export interface CallKind {
  readonly members: readonly Observation[];
  /** Those with its operation, itself among them. */
  readonly namesakes: readonly CallKind[];
  /** A plain call for one key, or a login or heartbeat. All such should be quick. */
  readonly isSimple: boolean;
  /** The median where and when it was lowest. */
  readonly quietMicros: number;
  readonly quietBytes: number;
  /** That latency, or the most that such a call should take if that is less. */
  readonly usualMicros: number;
  /** Its members by time, by client and by server. */
  readonly blocks: readonly (readonly Observation[])[];
}

/** The observations of one call. Summed by step they make few rows, so a group's totals need not visit each. */
export interface Cell {
  readonly kind: CallKind;
  /** Those that are not sampled. */
  readonly facets: readonly Facet[];
  readonly rows: number[];
}

/** A sample in its place. */
export interface Observation {
  readonly index: number;
  readonly row: number;
  readonly cell: Cell;
  readonly sample: Sample;
  readonly weight: number;
  readonly step: number;
  readonly kind: CallKind;
  readonly key: Facet | undefined;
  readonly partition: Facet | undefined;
  /** It may have waited for a server to load or compile what it needs. */
  isCold: boolean;
}
