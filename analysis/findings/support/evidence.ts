import type { Severity } from '../../../dissectors/engine/catalogue.ts';
import { counted } from '../../../records/text/quantities.ts';
import type { Conclusion } from './rule.ts';

const MOST_EXAMPLES = 5;

/** How often something happened, with the first few cases. */
export class Evidence {
  count = 0;
  /** Words for the first case. */
  first = '';
  readonly records: number[] = [];
  private readonly conns = new Set<number>();

  add(record: number | undefined, conn: number, describe: () => string = () => ''): void {
    if (this.count++ === 0) this.first = describe();
    if (record !== undefined && this.records.length < MOST_EXAMPLES) this.records.push(record);
    if (this.conns.size < MOST_EXAMPLES) this.conns.add(conn);
  }

  counted(noun: string): string {
    return counted(this.count, noun);
  }

  /** Nothing, if there was no case. */
  conclude(severity: Severity, text: string, next: string, filter = this.connections): Conclusion | undefined {
    return this.count === 0 ? undefined : { severity, text, next, records: [...this.records], filter };
  }

  /** A filter for the connections of the first cases. */
  private get connections(): string {
    return this.conns.size === 1 ? `conn == ${[...this.conns]}` : `conn in {${[...this.conns].join(', ')}}`;
  }
}
