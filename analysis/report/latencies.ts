import type { Histogram } from 'hdr-histogram-js';
import { onDemand } from '../on-demand.ts';
import type { Percentiles } from './report.ts';

const hdr = onDemand<typeof import('hdr-histogram-js')>('hdr-histogram-js');

/** Two digits make buckets at most 0.8% wide. */
const SIGNIFICANT_DIGITS = 2;
/** About 100 days. A longer time is a broken clock's. */
const LONGEST_NANOS = 2 ** 53 - 1;

/** A distribution of latencies, in constant memory. */
export class Latencies {
  private histogram: Histogram | undefined;
  private longest = 0;
  private wholeMicros = true;

  get isEmpty(): boolean {
    return this.histogram === undefined;
  }

  add(micros: number): void {
    this.open().recordValue(Math.min(LONGEST_NANOS, Math.round(micros * 1000)));
    if (micros > this.longest) this.longest = micros;
    this.wholeMicros &&= Number.isInteger(micros);
  }

  absorb(other: Latencies): void {
    if (other.histogram) this.open().add(other.histogram);
    this.longest = Math.max(this.longest, other.longest);
    this.wholeMicros &&= other.wholeMicros;
  }

  percentiles(): Percentiles | undefined {
    if (this.isEmpty) return undefined;
    return { p50: this.percentile(50), p90: this.percentile(90), p99: this.percentile(99), max: this.longest };
  }

  percentile(percent: number): number {
    const micros = Math.min(this.longest, this.open().getValueAtPercentile(percent) / 1000);
    return this.wholeMicros ? Math.floor(micros) : micros;
  }

  private open(): Histogram {
    this.histogram ??= hdr().build({ numberOfSignificantValueDigits: SIGNIFICANT_DIGITS });
    return this.histogram;
  }
}
