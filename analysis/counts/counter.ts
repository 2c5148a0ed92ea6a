import type { TrafficRecord } from '../../records/record.ts';
import { sum } from '../numbers.ts';
import type { Counts } from '../report.ts';
import { Latencies } from './latencies.ts';

/** Rows in one table. Whatever comes later shares the row `OTHERS`. */
export const MOST_GROUPS = 1000;
export const OTHERS = '(others)';

/** The traffic of one operation, target, server or client. */
export class Counter {
  requests = 0;
  errors = 0;
  misses = 0;
  hits = 0;
  unanswered = 0;
  events = 0;
  bytes = 0;
  readonly latencies = new Latencies();

  /** `latency` is given for a reply whose latency says something about the server. */
  add(record: TrafficRecord, latency: number | undefined): void {
    const { kind } = record;
    if (kind === 'notice') {
      this.unanswered++;
      return;
    }
    this.bytes += record.size ?? 0;
    if (kind === 'request') this.requests++;
    else if (kind === 'event') {
      this.events++;
      if (record.message.status === 'error') this.errors++;
    } else {
      const { status } = record.message;
      if (status === 'error') this.errors++;
      else if (status === 'miss') this.misses++;
      else if (record.traits.lookup) this.hits++;
      if (latency !== undefined) this.latencies.add(latency);
    }
  }

  counts(): Counts {
    const { requests, errors, misses, hits, unanswered, events, bytes } = this;
    const hitRatio = hits + misses > 0 ? hits / (hits + misses) : undefined;
    return { requests, errors, misses, unanswered, events, bytes, hitRatio, latencyUs: this.latencies.percentiles() };
  }

  static sum(counters: Iterable<Counter>): Counter {
    const total = new Counter();
    for (const counter of counters) {
      for (const count of ['requests', 'errors', 'misses', 'hits', 'unanswered', 'events', 'bytes'] as const)
        total[count] += counter[count];
      total.latencies.absorb(counter.latencies);
    }
    return total;
  }
}

/** A table of counts by name. */
export class Counters {
  private readonly byName = new Map<string, Counter>();

  of(name: string): Counter {
    const known = this.byName.get(name);
    if (known) return known;
    if (this.byName.size >= MOST_GROUPS && name !== OTHERS) return this.of(OTHERS);
    const counter = new Counter();
    this.byName.set(name, counter);
    return counter;
  }

  lookups(name: string | undefined): number {
    const counters = name === undefined ? [...this.byName.values()] : [this.byName.get(name) ?? new Counter()];
    return sum(counters, ({ hits, misses }) => hits + misses);
  }

  rows<Name extends string>(member: Name): (Counts & Record<Name, string>)[] {
    return [...this.byName]
      .map(([name, counter]) => ({ ...({ [member]: name } as Record<Name, string>), ...counter.counts() }))
      .sort(busiestFirst);
  }
}

export function busiestFirst(a: Counts, b: Counts): number {
  return b.requests - a.requests || b.bytes - a.bytes;
}
