import type { Histogram } from 'hdr-histogram-js';
import { lazyImport } from '../../records/lazy-import.ts';
import type { Percentiles } from '../report.ts';

const hdr = lazyImport<typeof import('hdr-histogram-js')>('hdr-histogram-js');

/** Two digits make buckets at most 0.8% wide. */
const SIGNIFICANT_DIGITS = 2;
/** About 100 days. A longer time is a broken clock's. */
const LONGEST_NANOS = 2 ** 53 - 1;

const FEWEST_FOR_MEDIAN = 5;

/** Recording is slow, so a busy histogram has a tally in front of it. */
const BUSY = 256;
const TALLY_SLOTS = 1024;
/** Values with the same first bits share a bucket anyway. */
const TELLING_BITS = 8;

/** One reply's latency. It goes into several distributions, so its place in a tally is worked out once. */
export interface Latency {
  readonly micros: number;
  readonly isWhole: boolean;
  /** In nanoseconds, with the telling bits alone; -1 if it is too long for a tally. */
  readonly value: number;
  readonly slot: number;
}

export function latencyOf(micros: number): Latency {
  const nanos = Math.round(micros * 1000);
  const shift = Math.max(0, 32 - TELLING_BITS - Math.clz32(nanos));
  const value = nanos < 2 ** 31 ? (nanos >> shift) << shift : -1;
  const slot = 2 * (((shift << (TELLING_BITS - 1)) + (nanos >> shift)) & (TALLY_SLOTS - 1));
  return { micros, isWhole: Number.isInteger(micros), value, slot };
}

/** A distribution of latencies, in constant memory. */
export class Latencies {
  private histogram: Histogram | undefined;
  /** For each slot a value, and how often it came since the histogram last heard of it. */
  private tally: Uint32Array | undefined;
  private count = 0;
  private longest = 0;
  private wholeMicros = true;
  private lastMedian = { micros: 0, count: 0 };

  get isEmpty(): boolean {
    return this.histogram === undefined;
  }

  /** The median, if there are enough latencies for one. It is quick, and lags by at most an eighth of them. */
  get usual(): number | undefined {
    const { count } = this;
    if (count < FEWEST_FOR_MEDIAN) return undefined;
    if (count > this.lastMedian.count * 1.125) this.lastMedian = { micros: this.percentile(50), count };
    return this.lastMedian.micros;
  }

  add(latency: Latency): void {
    const { tally } = this;
    const { micros, slot } = latency;
    this.count++;
    if (tally && tally[slot] === latency.value) tally[slot + 1] = (tally[slot + 1] as number) + 1;
    else this.addUntallied(latency);
    if (micros > this.longest) this.longest = micros;
    if (!latency.isWhole) this.wholeMicros = false;
  }

  absorb(other: Latencies): void {
    if (other.histogram) this.open().add(other.settled());
    this.longest = Math.max(this.longest, other.longest);
    this.wholeMicros &&= other.wholeMicros;
  }

  percentiles(): Percentiles | undefined {
    if (this.isEmpty) return undefined;
    return { p50: this.percentile(50), p90: this.percentile(90), p99: this.percentile(99), max: this.longest };
  }

  percentile(percent: number): number {
    const micros = Math.min(this.longest, this.settled().getValueAtPercentile(percent) / 1000);
    return this.wholeMicros ? Math.floor(micros) : micros;
  }

  private addUntallied({ micros, value, slot }: Latency): void {
    if (this.count <= BUSY || value < 0) {
      this.open().recordValue(Math.min(LONGEST_NANOS, Math.round(micros * 1000)));
      return;
    }
    this.tally ??= new Uint32Array(2 * TALLY_SLOTS);
    handOver(this.tally, slot, this.open());
    this.tally[slot] = value;
    this.tally[slot + 1] = 1;
  }

  private settled(): Histogram {
    const histogram = this.open();
    for (let slot = 0; this.tally && slot < this.tally.length; slot += 2) handOver(this.tally, slot, histogram);
    return histogram;
  }

  private open(): Histogram {
    this.histogram ??= hdr().build({ numberOfSignificantValueDigits: SIGNIFICANT_DIGITS });
    return this.histogram;
  }
}

function handOver(tally: Uint32Array, slot: number, histogram: Histogram): void {
  if (tally[slot + 1]) histogram.recordValueWithCount(tally[slot] as number, tally[slot + 1] as number);
  tally[slot + 1] = 0;
}
