import { microsBetween, type Timestamp } from '../../../capture/stream.ts';
import type { TrafficRecord } from '../../../records/record.ts';
import type { ConnectionLog } from '../../connection-log.ts';
import type { Finding, HotKey, KeyCounting, LargeKey } from '../../report.ts';

/** `selected` is false only for a rule that `seesFilteredOut`. */
export type Hook = (record: TrafficRecord, connection: ConnectionLog, selected: boolean) => void;

/** One finding: what it watches for, and what it says. Every record passes here, so a rule takes only the hooks it needs. */
export interface Rule {
  readonly code: string;
  /** It also hears of the records that a display filter keeps out. */
  readonly seesFilteredOut?: boolean;
  readonly request?: Hook;
  readonly response?: Hook;
  readonly event?: Hook;
  readonly notice?: Hook;
  /** For records of any kind that have facts, or diagnostics. */
  readonly facts?: Hook;
  readonly diagnostics?: Hook;
  /** For a decoded connection of which some record was selected. */
  connectionEnded?(connection: ConnectionLog): void;
  /** Says nothing without evidence. It changes no state, since a report can be taken at any time. */
  conclude(figures: Figures): Conclusion | undefined;
}

export type Conclusion = Omit<Finding, 'code'>;

/** What the report has counted anyway. */
export interface Figures {
  readonly hotKeys: readonly (HotKey & { readonly record: number })[];
  readonly keyCounting: KeyCounting;
  readonly largestKeys: readonly LargeKey[];
}

/** How far the traffic has got. */
export class TrafficClock {
  now: Timestamp | undefined;

  microsSince(time: Timestamp): number {
    return this.now ? microsBetween(time, this.now) : 0;
  }
}
