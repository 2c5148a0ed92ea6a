import { compileFilter, type Filter } from '../../records/filter/filter.ts';
import type { Vocabulary } from '../../records/filter/vocabulary.ts';
import { ColumnFilter, MAYBE, YES } from './column-filter.ts';
import { GrowingArray } from './growing-array.ts';
import { PassedOver } from './passed-over.ts';
import type { RecordStore } from './record-store.ts';
import { sortDescending } from './sort.ts';

export const ORDERS = ['arrival', 'latency', 'size'] as const;
export type Order = (typeof ORDERS)[number];

/** The records that a filter lets through, in some order. It is worked out in small steps, and grows with the store. */
export class Listing {
  private readonly matches: GrowingArray | undefined;
  private readonly filter: Filter;
  private readonly columnFilter: ColumnFilter | undefined;
  /** The column filter's latest verdicts, and how many of them have been used. */
  private verdicts: Uint8Array = new Uint8Array(0);
  private used = 0;
  private scanned = 0;
  private order: Order = 'arrival';
  private sorted: Uint32Array | undefined;
  private sorting: Generator<void, Uint32Array> | undefined;
  private lastFound = 0;
  /** The filter has caught up with the store at least once. */
  settled: boolean;
  readonly passedOver: PassedOver | undefined;

  /** Throws a FilterError. */
  constructor(
    private readonly store: RecordStore,
    readonly expression: string,
    vocabulary: Vocabulary,
  ) {
    const filter = compileFilter(expression, vocabulary);
    this.filter = filter;
    this.columnFilter = filter.passesAll ? undefined : new ColumnFilter(store, filter);
    this.matches = filter.passesAll ? undefined : new GrowingArray(Uint32Array);
    this.settled = filter.passesAll;
    this.passedOver = filter.withBulk && new PassedOver(store, filter, filter.withBulk);
  }

  get length(): number {
    return this.sorted?.length ?? this.unsortedLength;
  }

  get isFiltering(): boolean {
    return this.matches !== undefined && this.scanned < this.store.length;
  }

  get isFirstSort(): boolean {
    return this.order !== 'arrival' && !this.sorted;
  }

  get progress(): number {
    return this.scanned / this.store.length;
  }

  /** The number of the record in a row. */
  at(row: number): number {
    return this.sorted ? (this.sorted[row] as number) : this.unsortedAt(row);
  }

  /** The row of a record. For one that is not listed: that of the next, or in a sorted list the first. */
  rowOf(n: number): number {
    const { sorted } = this;
    if (sorted) {
      if (sorted[this.lastFound] !== n) this.lastFound = Math.max(0, sorted.indexOf(n));
      return this.lastFound;
    }
    let low = 0;
    for (let high = this.length - 1; low < high; ) {
      const middle = (low + high) >>> 1;
      if (this.unsortedAt(middle) < n) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The rows as they are now, whatever is added or sorted later. */
  snapshot(): { readonly length: number; at(row: number): number } {
    const { length, sorted } = this;
    return { length, at: (row) => sorted?.[row] ?? this.unsortedAt(row) };
  }

  admits(n: number): boolean {
    const { filter, store } = this;
    // The notice that replaces a failed record always passes, since the record might have.
    return filter.passesAll || store.use(n, 'filtering', (record) => store.hasFailed(n) || filter.matches(record));
  }

  sortBy(order: Order): void {
    this.order = order;
    this.sorted = this.sorting = undefined;
  }

  /** Does one short step of filtering or sorting. False if there was nothing to do. */
  step(): boolean {
    const { store, order } = this;
    if (this.columnFilter && this.isFiltering && !this.sorting) {
      this.scan(this.columnFilter);
      return true;
    }
    this.settled = true;
    if (order === 'arrival' || (!this.sorting && this.sorted?.length === this.unsortedLength)) return false;
    const keys = order === 'size' ? store.sizes : store.latencies;
    this.sorting ??= sortDescending(
      this.unsortedLength,
      (row) => this.unsortedAt(row),
      (n) => keys.at(n - 1),
    );
    const { done, value } = this.sorting.next();
    if (done) [this.sorted, this.sorting] = [value, undefined];
    return true;
  }

  /** Goes to the end of a block, or to the first record that has to be decoded. */
  private scan(columnFilter: ColumnFilter): void {
    if (this.used === this.verdicts.length) [this.verdicts, this.used] = [columnFilter.after(this.scanned), 0];
    const { verdicts, matches } = this;
    while (this.used < verdicts.length) {
      const verdict = verdicts[this.used++];
      const n = ++this.scanned;
      if (verdict === YES || (verdict === MAYBE && this.admits(n))) matches?.push(n);
      if (verdict === MAYBE) return;
    }
  }

  private get unsortedLength(): number {
    return (this.matches ?? this.store).length;
  }

  private unsortedAt(row: number): number {
    return this.matches ? this.matches.at(row) : row + 1;
  }
}
