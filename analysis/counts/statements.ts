import type { TrafficRecord } from '../../records/record.ts';
import type { StatementRow } from '../report.ts';
import { Counter, OTHERS } from './counter.ts';

const MOST_STATEMENTS = 1000;

export class StatementCounter extends Counter {
  runs = 0;
  rows = 0;
  totalUs = 0;

  constructor(
    readonly protocol: string,
    readonly text: string,
  ) {
    super();
  }

  override add(record: TrafficRecord, latency: number | undefined): void {
    super.add(record, latency);
    if (record.stub && record.stub.cursor === undefined) this.runs++;
    if (record.kind === 'response') this.rows += rowsOf(record);
    this.totalUs += latency ?? 0;
  }
}

export function rowsOf({ message: { value } }: TrafficRecord): number {
  return Array.isArray(value) ? value.length : 0;
}

/** The traffic of each SQL statement and predicate, its cursors' pages included. */
export class Statements {
  private readonly byText = new Map<string, StatementCounter>();

  of(protocol: string, text: string): StatementCounter {
    const identity = `${protocol} ${text}`;
    const known = this.byText.get(identity);
    if (known) return known;
    if (this.byText.size >= MOST_STATEMENTS && text !== OTHERS) return this.of(protocol, OTHERS);
    const counter = new StatementCounter(protocol, text);
    this.byText.set(identity, counter);
    return counter;
  }

  rows(): StatementRow[] {
    const row = (counter: StatementCounter): StatementRow => {
      const { protocol, text, requests, runs, errors, unanswered, rows, bytes, latencies, totalUs } = counter;
      return {
        protocol,
        text,
        requests,
        runs,
        errors,
        unanswered,
        rows,
        bytes,
        latencyUs: latencies.percentiles(),
        totalUs,
      };
    };
    return [...this.byText.values()].map(row).sort((a, b) => b.totalUs - a.totalUs);
  }
}
