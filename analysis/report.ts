import type { UnreadPackets } from '../capture/network/census.ts';
import type { ConnectFailure } from '../capture/stream.ts';
import type { Category } from '../dissectors/engine/catalogue.ts';
import type { Role } from '../dissectors/engine/frame.ts';
import type { Value } from '../dissectors/engine/value.ts';
import type { Addresses } from '../records/connection-info.ts';
import type { RecordRef } from './case.ts';
import type { RareKind } from './causes/rare-events.ts';
import type { BlindSpot, Incident } from './episode.ts';

/** The most that can be asked for in a ranking. */
export const MOST_ROWS = 10_000;

/** The report before its findings are put into words. */
export interface Analysis extends Measurements {
  readonly incidents: readonly Incident[];
  readonly coverage: Coverage;
}

/** What the public report takes over as it is. */
export interface Measurements extends Tables {
  readonly packets: number;
  readonly packetsNotRead: readonly UnreadPackets[];
  /** What members sent each other. The report's own tables are those of clients. */
  readonly memberTraffic?: Tables;
  readonly connections: readonly ConnectionRow[];
  /** Connections beyond the limit, which are counted everywhere but have no row. */
  readonly connectionsNotListed: number;
  readonly notDecoded: readonly NotDecoded[];
}

/** The figures of one kind of traffic. */
export interface Tables {
  readonly messages: number;
  readonly totals: Counts;
  readonly operations: readonly OperationRow[];
  readonly statements: readonly StatementRow[];
  readonly targets: readonly (Counts & { readonly target: string })[];
  readonly servers: readonly (Counts & { readonly server: string })[];
  /** A row for each host. */
  readonly clients: readonly (Counts & { readonly client: string })[];
  /** A row for each name on each host, and one for its clients without a name. */
  readonly services: readonly ClientRow[];
  readonly hotKeys: readonly HotKey[];
  readonly keyCounting: KeyCounting;
  readonly largestKeys: readonly LargeKey[];
  readonly partitions: readonly PartitionSkew[];
  readonly slowest: readonly SlowRequest[];
  readonly errors: readonly ErrorCause[];
  readonly timeline?: Timeline;
  readonly latencyDistribution: readonly { readonly belowUs: number; readonly requests: number }[];
}

export interface ClientRow extends Counts {
  /** The host. */
  readonly client: string;
  readonly clientName?: string;
}

export interface Percentiles {
  readonly p50: number;
  readonly p90: number;
  readonly p99: number;
  readonly max: number;
}

export interface Counts {
  readonly requests: number;
  readonly errors: number;
  readonly misses: number;
  readonly unanswered: number;
  readonly events: number;
  readonly bytes: number;
  readonly hitRatio?: number;
  readonly latencyUs?: Percentiles;
}

export interface IntervalCounts extends Counts {
  /** Requests that had waited a second or more for their reply when the interval ended. */
  readonly waiting: number;
  readonly longestWaitUs?: number;
}

export interface OperationRow extends Counts {
  readonly protocol: string;
  readonly op: string;
  readonly code?: number;
  /** Its latency is that of calls which wait by design. */
  readonly blocks?: true;
  /** The client library sends it on its own. */
  readonly isHousekeeping?: true;
}

export interface StatementRow {
  readonly protocol: string;
  readonly text: string;
  /** Its runs, and the requests for their further pages. */
  readonly requests: number;
  readonly runs: number;
  readonly errors: number;
  readonly unanswered: number;
  readonly rows: number;
  readonly bytes: number;
  readonly latencyUs?: Percentiles;
  readonly totalUs: number;
}

export interface HotKey {
  readonly target?: string;
  readonly key: Value;
  readonly keyType?: string;
  readonly requests: number;
}

export interface KeyCounting {
  readonly exact: boolean;
  readonly limit: number;
  /** Keys asked for, with repeats. */
  readonly requests: number;
  /** If it is not exact: at least so many. */
  readonly distinct: number;
  /** No key's count is too low by more than this. */
  readonly mostUndercounted: number;
}

export interface LargeKey extends RecordRef {
  readonly target?: string;
  readonly key?: Value;
  readonly keyType?: string;
  readonly bytes: number;
}

export interface PartitionSkew {
  readonly protocol: string;
  readonly requests: number;
  readonly used: number;
  /** The busiest one's requests over the mean of those used. */
  readonly skew: number;
  readonly busiest: readonly { readonly partition: number; readonly requests: number }[];
}

export interface SlowRequest extends RecordRef {
  readonly latencyUs: number;
  readonly reply: RecordRef;
  readonly conn: number;
  readonly op?: string;
  readonly target?: string;
  readonly key?: Value;
  readonly keyType?: string;
  readonly statement?: string;
  readonly isHousekeeping?: true;
}

export interface ErrorCause {
  readonly protocol: string;
  readonly op?: string;
  /** The first one's text. The others differ from it only in numbers and ids. */
  readonly error: string;
  /** Its class or code, which stands for the text under `--redact`. The public report leaves it out. */
  readonly errorType?: string;
  readonly count: number;
  readonly examples: readonly RecordRef[];
}

export interface Timeline {
  readonly start: string;
  readonly end: string;
  readonly stepUs: number;
  readonly steps: readonly {
    readonly requests: number;
    readonly errors: number;
    readonly lookups: number;
    readonly hits: number;
    readonly p99Us?: number;
  }[];
  readonly servers: readonly Lane[];
  readonly events: readonly TimelineEvent[];
}

/** A rare act, such as a clear or a new login. */
export interface TimelineEvent {
  readonly time: string;
  readonly kind: RareKind;
  readonly op?: string;
  readonly target?: string;
  readonly statement?: string;
  readonly client?: string;
  readonly server?: string;
  readonly record: number;
}

/** One server's part of the timeline. `waiting` counts the requests that were open from a step's start to its end. */
export interface Lane {
  readonly server: string;
  readonly steps: readonly { readonly replies: number; readonly errors: number; readonly waiting: number }[];
}

export interface ConnectionRow {
  readonly conn: number;
  readonly client?: string;
  readonly server?: string;
  /** Its other addresses, where they are translated on the way or a proxy stands between. */
  readonly alsoSeenAs?: readonly Addresses[];
  readonly protocol: string;
  /** The client's own name. `clientName` is its software's, which may include that. */
  readonly name?: string;
  readonly clientName?: string;
  readonly clientVersion?: string;
  readonly messages: number;
  readonly bytes: number;
  readonly missingBytes: number;
  readonly durationUs?: number;
  readonly connectUs?: number;
  readonly connectFailure?: ConnectFailure;
  readonly longestSilenceUs: number;
  /** Left out for a direction that was not captured. */
  readonly clientSilenceUs?: number;
  readonly serverSilenceUs?: number;
  /** The longest that the bytes of each side waited for an ACK. */
  readonly clientUnacknowledgedUs?: number;
  readonly serverUnacknowledgedUs?: number;
  readonly closedBy?: Role | 'tap';
  readonly closedHow?: 'fin' | 'reset';
  readonly retransmissions?: number;
  readonly duplicateBytes?: number;
  readonly zeroWindows?: number;
  readonly encrypted?: true;
  readonly tlsAlerts?: readonly { readonly by: Role; readonly name: string }[];
}

export interface NotDecoded {
  readonly code: string;
  readonly category: Category;
  readonly protocol: string;
  /** The first one's text. */
  readonly text: string;
  readonly count: number;
  readonly examples: readonly RecordRef[];
}

interface OpaqueType {
  readonly type: string;
  readonly bytes: number;
  /** Of the payload of all connections. */
  readonly share: number;
}

/** What the findings, or their absence, rest on. */
export interface Coverage {
  /** The codes of the findings that were looked for, and what the input did not show. */
  readonly checked: readonly string[];
  readonly blindSpots: readonly BlindSpot[];
  /** The payload of all connections, and how much of it is in no message. */
  readonly bytes: number;
  readonly undecodedBytes: number;
  /** How much of it is clients' keys and values that stay hex. In a long input these figures come from a sample. */
  readonly opaqueBytes: number;
  readonly opaqueTypes: readonly OpaqueType[];
  readonly opaqueIsEstimate: boolean;
}
