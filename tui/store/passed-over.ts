import { type Condition, every, not } from '../../records/filter/filter.ts';
import { ColumnFilter, IS_BULK, NO } from './column-filter.ts';
import type { RecordStore } from './record-store.ts';

/** Counts the bulk messages that a filter on `key` does not find, and one on `keys` would. */
export class PassedOver {
  count = 0;
  private readonly condition: Condition;
  private readonly columnFilter: ColumnFilter;
  private verdicts: Uint8Array = new Uint8Array(0);
  private used = 0;
  private scanned = 0;

  constructor(
    private readonly store: RecordStore,
    filter: Condition,
    readonly withBulk: Condition & { readonly advice: string },
  ) {
    this.condition = every([IS_BULK, not(filter), withBulk]);
    this.columnFilter = new ColumnFilter(store, this.condition);
  }

  /** Goes to the end of a block, or decodes one record. False if there was nothing to do. */
  step(): boolean {
    if (this.scanned === this.store.length) return false;
    if (this.used === this.verdicts.length) [this.verdicts, this.used] = [this.columnFilter.after(this.scanned), 0];
    while (this.used < this.verdicts.length) {
      const n = ++this.scanned;
      if (this.verdicts[this.used++] === NO) continue;
      if (this.store.use(n, 'filtering', this.condition.matches)) this.count++;
      break;
    }
    return true;
  }
}
