import type { ConnectionInfo } from '../../records/connection-info.ts';
import type { Limits } from '../../records/limits.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Sink } from '../../records/run-source.ts';
import { Collector } from '../collector.ts';
import { microsOf } from '../windows/sample.ts';
import { OpenIncidents } from './open-incidents.ts';
import type { OpenIncident, Watcher } from './watcher.ts';

const SECOND = 1e6;

/** Concludes the report's incidents again and again on the input's clock, and tells when each opens and closes. */
export class Monitor implements Sink {
  /** The latest whole second on the input's clock, once it has one. */
  now: number | undefined;
  private readonly collector: Collector;
  private readonly incidents: OpenIncidents;
  private readonly watchers: Watcher[] = [];

  constructor(limits: Limits) {
    this.collector = new Collector(limits, undefined, (exchange) => {
      for (const watcher of this.watchers) watcher.exchange?.(exchange);
    });
    this.incidents = new OpenIncidents(this.watchers);
  }

  /** The gravest first. */
  get open(): readonly OpenIncident[] {
    return this.incidents.open;
  }

  add(watcher: Watcher): void {
    this.watchers.push(watcher);
  }

  record(record: TrafficRecord): void {
    this.timePassed(microsOf(record.at));
    this.collector.record(record);
    for (const watcher of this.watchers) watcher.record?.(record);
  }

  filteredOut(record: TrafficRecord): void {
    this.timePassed(microsOf(record.at));
    this.collector.filteredOut(record);
  }

  connectionEnded(connection: ConnectionInfo): void {
    this.collector.connectionEnded(connection);
    for (const watcher of this.watchers) watcher.connectionEnded?.(connection);
  }

  timePassed(micros: number): void {
    if (micros === 0) return;
    this.now ??= Math.floor(micros / SECOND) * SECOND;
    while (this.now + SECOND <= micros) {
      this.now += SECOND;
      this.incidents.update(this.collector.analyse().incidents, this.now);
      for (const watcher of this.watchers) watcher.second?.(this.now);
    }
  }

  async end(): Promise<void> {
    for (const watcher of this.watchers) await watcher.end?.(this.now);
  }
}
