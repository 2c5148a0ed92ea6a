import type { Limits } from '../records/limits.ts';
import type { TrafficRecord } from '../records/record.ts';

/** What a record takes besides its bytes and values, by estimate. */
const BYTES_PER_RECORD = 1024;

/** The latest records, as their bytes and summaries. Trees are built only for those who ask. */
export class LatestRecords {
  /** The number of the last record that had to go. */
  forgottenThrough = 0;
  private kept: ({ readonly record: TrafficRecord; readonly bytes: number } | undefined)[] = [];
  private first = 0;
  private bytes = 0;

  constructor(private readonly limits: Limits) {}

  add(shared: TrafficRecord): void {
    const record = shared.copy();
    record.detach();
    const bytes = BYTES_PER_RECORD + (record.encoded?.frame.bytes.length ?? 0) + record.message.footprint;
    this.kept.push({ record, bytes });
    this.bytes += bytes;
    const { keptRecords, keptBytes } = this.limits;
    for (let oldest = this.kept[this.first]; oldest; oldest = this.kept[this.first]) {
      if (this.kept.length - this.first <= keptRecords && this.bytes <= keptBytes) break;
      this.bytes -= oldest.bytes;
      this.forgottenThrough = Math.max(this.forgottenThrough, oldest.record.n);
      this.kept[this.first++] = undefined;
    }
    if (this.first * 2 < this.kept.length) return;
    this.kept = this.kept.slice(this.first);
    this.first = 0;
  }

  /** Those with a higher number, with the names that are known by now. */
  after(n: number): TrafficRecord[] {
    const records = this.kept.flatMap((it) => it?.record ?? []);
    // Earlier ones too, since a reply takes its cache's name from its request.
    for (const record of records)
      if (record.message.missingNames?.some((name) => record.encoded?.decoder.dissector.knows?.(name)))
        record.refresh();
    return records.filter((record) => record.n > n);
  }
}
