import type { Dissector } from '../dissectors/engine/protocol.ts';
import type { ConnectionInfo } from '../records/connection-info.ts';
import type { TrafficRecord } from '../records/record.ts';
import type { Sink } from '../records/run-source.ts';
import type { Collector } from './collector.ts';
import { TimeSpan } from './findings/support/time-span.ts';

const MOST_NAMES = 10_000;

/** One of two captures that are compared. It hands the records to a collector. */
export class Side implements Sink {
  /** Of all messages, since a rate is not higher for a filter that lets only a burst pass. */
  readonly span = new TimeSpan();
  private readonly lacked = new Map<Dissector, Set<string>>();

  constructor(readonly collector: Collector) {}

  /** Its messages lacked a name that is known by now, or more names than are remembered. */
  get gainsByRereading(): boolean {
    return [...this.lacked].some(
      ([dissector, names]) => names.size >= MOST_NAMES || [...names].some((name) => dissector.knows?.(name)),
    );
  }

  record(record: TrafficRecord): void {
    this.note(record);
    this.collector.record(record);
  }

  filteredOut(record: TrafficRecord): void {
    this.note(record);
    this.collector.filteredOut(record);
  }

  connectionEnded(connection: ConnectionInfo): void {
    this.collector.connectionEnded(connection);
  }

  private note({ kind, at, message: { missingNames }, encoded }: TrafficRecord): void {
    if (kind !== 'notice') this.span.cover(at);
    if (!missingNames || !encoded) return;
    const { dissector } = encoded.decoder;
    const names = this.lacked.get(dissector) ?? new Set();
    for (const name of missingNames) if (names.size < MOST_NAMES) names.add(name);
    this.lacked.set(dissector, names);
  }
}
