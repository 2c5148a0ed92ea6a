import { microsBetween, type Timestamp } from '../../capture/stream.ts';
import { isoTime } from '../../records/text/time.ts';
import type { Report, Timeline } from '../report.ts';
import { Latencies } from './latencies.ts';

/** When the traffic outgrows them, neighbours are merged. */
const MOST_STEPS = 64;
const FIRST_STEP_MICROS = 15.625;

class Step {
  requests = 0;
  errors = 0;
  readonly latencies = new Latencies();

  absorb(other: Step | undefined): Step {
    this.requests += other?.requests ?? 0;
    this.errors += other?.errors ?? 0;
    if (other) this.latencies.absorb(other.latencies);
    return this;
  }
}

/** Requests, errors and latency over a span of time that is not known in advance. */
export class TimeSteps {
  private start: Timestamp | undefined;
  private end: Timestamp | undefined;
  private span = -1;
  private stepMicros = FIRST_STEP_MICROS;
  private steps: Step[] = [];
  /** Latencies by the number of bits in their microseconds. */
  private readonly magnitudes = new Float64Array(33);

  addRequest(at: Timestamp): void {
    const step = this.stepAt(at);
    if (step) step.requests++;
  }

  addReply(at: Timestamp, failed: boolean, latency: number | undefined): void {
    const step = this.stepAt(at);
    if (!step) return;
    if (failed) step.errors++;
    if (latency === undefined) return;
    step.latencies.add(latency);
    const magnitude = 32 - Math.clz32(Math.min(latency, 2 ** 32 - 1));
    this.magnitudes[magnitude] = (this.magnitudes[magnitude] as number) + 1;
  }

  timeline(): Timeline | undefined {
    const [start, end] = [this.start && isoTime(this.start), this.end && isoTime(this.end)];
    if (!start || !end) return undefined;
    const steps = this.steps.map(({ requests, errors, latencies }) => ({
      requests,
      errors,
      p99Us: latencies.isEmpty ? undefined : latencies.percentile(99),
    }));
    return { start, end, stepUs: this.stepMicros, steps };
  }

  distribution(): Report['latencyDistribution'] {
    const bins = Array.from(this.magnitudes, (requests, magnitude) => ({ belowUs: 2 ** magnitude, requests }));
    const isUsed = ({ requests }: { readonly requests: number }): boolean => requests > 0;
    return bins.slice(bins.findIndex(isUsed), bins.findLastIndex(isUsed) + 1);
  }

  private stepAt(at: Timestamp): Step | undefined {
    if (!Number.isFinite(at.seconds)) return undefined;
    this.start ??= at;
    const elapsed = Math.max(0, microsBetween(this.start, at));
    if (elapsed > this.span) {
      this.span = elapsed;
      this.end = at;
      while (elapsed >= this.stepMicros * MOST_STEPS) this.widen();
      while (this.steps.length * this.stepMicros <= elapsed) this.steps.push(new Step());
    }
    return this.steps[Math.floor(elapsed / this.stepMicros)];
  }

  private widen(): void {
    this.stepMicros *= 2;
    this.steps = this.steps.flatMap((step, i, all) => (i % 2 === 0 ? [step.absorb(all[i + 1])] : []));
  }
}
