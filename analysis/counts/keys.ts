import type { KeyInTarget } from '../../records/filter/compose.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { type Case, caseOf, refTo } from '../case.ts';
import { excerpt, keyExcerpt } from '../excerpt.ts';
import { sum } from '../numbers.ts';
import type { LargeKey, PartitionSkew } from '../report.ts';
import { KeyCounts } from './key-counts.ts';
import { Top } from './top.ts';

/** Juno's shard id has 16 bits, and Hazelcast has far fewer partitions. */
const MOST_PARTITIONS = 2 ** 16;

export type LargeValue = LargeKey & { readonly found: Case };

/** Which keys are asked for most, which are largest, and how they spread over partitions. */
export class Keys {
  readonly counts: KeyCounts;
  readonly largest: Top<LargeValue>;
  private readonly partitions = new Map<string, number[]>();

  constructor(
    distinctKeys: number,
    private readonly rows: number,
  ) {
    this.counts = new KeyCounts(distinctKeys);
    this.largest = new Top(rows);
  }

  add(record: TrafficRecord): void {
    const { key, facts, partition, valueSize } = record.message;
    const entries = facts?.entries;
    if (entries) for (const entry of entries) this.weigh(record, entry, entry.size);
    else if (this.largest.admits(valueSize) && record.message.value !== null) this.weigh(record, record, valueSize);
    if (record.kind !== 'request' || record.message.traits.isBackup) return;

    if (key !== undefined) this.counts.add(record.target, key, record.keyType, record);
    if (entries) for (const entry of entries) this.counts.add(record.target, entry.key, entry.keyType, record);
    if (partition !== undefined && partition < MOST_PARTITIONS) this.countPartition(record.protocol, partition);
  }

  skews(): PartitionSkew[] {
    return [...this.partitions].map(([protocol, counts]) => {
      const used = counts.flatMap((requests, partition) => (requests > 0 ? [{ partition, requests }] : []));
      const requests = sum(used, (one) => one.requests);
      const busiest = used.sort((a, b) => b.requests - a.requests).slice(0, this.rows);
      const skew = ((busiest[0]?.requests ?? 0) * used.length) / requests;
      return { protocol, requests, used: used.length, skew, busiest };
    });
  }

  private weigh(record: TrafficRecord, owner: KeyInTarget, bytes: number): void {
    if (bytes === 0 || !this.largest.admits(bytes)) return;
    // The length is broken, and the value cannot have been so large.
    if (bytes > (record.size ?? 0) && record.isMalformed) return;
    const { message } = record;
    const { keyType } = owner;
    const [target, key] = [record.target && excerpt(record.target), keyExcerpt(owner.key)];
    // A result with no key is a page or a list, not a stored value.
    if (key === undefined && (target === undefined || Array.isArray(message.value))) return;
    const found = { ...caseOf(record), key, keyType };
    this.largest.add(
      bytes,
      { target, key, keyType, bytes, ...refTo(record), found },
      JSON.stringify([target, key, keyType]),
    );
  }

  private countPartition(protocol: string, partition: number): void {
    let counts = this.partitions.get(protocol);
    if (!counts) {
      counts = [];
      this.partitions.set(protocol, counts);
    }
    while (counts.length <= partition) counts.push(0);
    counts[partition] = (counts[partition] as number) + 1;
  }
}
