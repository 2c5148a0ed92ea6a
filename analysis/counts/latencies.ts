/** A histogram of our own, since a library's needed a cache in front of it to keep up. */

import type { Percentiles } from '../report.ts';

/** Each power of two of nanoseconds has 2^7 buckets, so a bucket is at most 0.8% wide. */
const BUCKET_BITS = 7;
const BUCKETS = 2 ** BUCKET_BITS;
/** About 100 days. A longer time is a broken clock's. */
const LONGEST_NANOS = 2 ** 53 - 1;
const FEWEST_FOR_MEDIAN = 5;

/** A distribution of latencies, in constant memory: a histogram with the buckets of HDR's at two digits. */
export class Latencies {
  /** By how far their values are shifted. Only those in use exist. */
  private readonly octaves: (Uint32Array | undefined)[] = [];
  private count = 0;
  private longest = 0;
  private wholeMicros = true;
  private lastMedian = { micros: 0, count: 0 };

  get isEmpty(): boolean {
    return this.count === 0;
  }

  /** The median, if there are enough latencies for one. It is quick, and lags by at most an eighth of them. */
  get usual(): number | undefined {
    const { count } = this;
    if (count < FEWEST_FOR_MEDIAN) return undefined;
    if (count > this.lastMedian.count * 1.125) this.lastMedian = { micros: this.percentile(50), count };
    return this.lastMedian.micros;
  }

  add(micros: number): void {
    const nanos = Math.min(LONGEST_NANOS, Math.max(BUCKETS, Math.round(micros * 1000)));
    const isShort = nanos < 2 ** 31;
    const shift = (isShort ? 31 - Math.clz32(nanos) : Math.floor(Math.log2(nanos))) - BUCKET_BITS;
    const bucket = Math.max(0, (isShort ? nanos >> shift : Math.floor(nanos / 2 ** shift)) - BUCKETS);
    const counts = this.octave(shift);
    counts[bucket] = (counts[bucket] as number) + 1;
    this.count++;
    if (micros > this.longest) this.longest = micros;
    if (!Number.isInteger(micros)) this.wholeMicros = false;
  }

  absorb(other: Latencies): void {
    for (const [shift, added] of other.octaves.entries()) {
      if (!added) continue;
      const counts = this.octave(shift);
      for (let bucket = 0; bucket < BUCKETS; bucket++)
        counts[bucket] = (counts[bucket] as number) + (added[bucket] as number);
    }
    this.count += other.count;
    this.longest = Math.max(this.longest, other.longest);
    this.wholeMicros &&= other.wholeMicros;
  }

  percentiles(): Percentiles | undefined {
    if (this.isEmpty) return undefined;
    return { p50: this.percentile(50), p90: this.percentile(90), p99: this.percentile(99), max: this.longest };
  }

  percentile(percent: number): number {
    const micros = Math.min(this.longest, this.topOfBucket(Math.ceil((percent * this.count) / 100)) / 1000);
    return this.wholeMicros ? Math.floor(micros) : micros;
  }

  /** In nanoseconds, for the bucket that holds the value with this rank. */
  private topOfBucket(rank: number): number {
    let seen = 0;
    for (const [shift, counts] of this.octaves.entries())
      for (let bucket = 0; counts && bucket < BUCKETS; bucket++) {
        seen += counts[bucket] as number;
        if (seen >= rank) return (BUCKETS + bucket + 1) * 2 ** shift - 1;
      }
    return LONGEST_NANOS;
  }

  private octave(shift: number): Uint32Array {
    while (this.octaves.length <= shift) this.octaves.push(undefined);
    this.octaves[shift] ??= new Uint32Array(BUCKETS);
    return this.octaves[shift];
  }
}
