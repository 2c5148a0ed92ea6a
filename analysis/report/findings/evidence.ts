import { counted } from '../../display/text.ts';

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

  /** A filter for the connections of the first cases. */
  get connections(): string {
    return this.conns.size === 1 ? `conn == ${[...this.conns]}` : `conn in {${[...this.conns].join(', ')}}`;
  }
}
