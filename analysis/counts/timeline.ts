import { microsAfter, microsBetween, type Timestamp } from '../../capture/stream.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { isoTime } from '../../records/text/time.ts';
import type { Tables, Timeline } from '../report.ts';
import { Latencies } from './latencies.ts';

/** When the traffic outgrows them, neighbours are merged. */
const MOST_STEPS = 64;
const FIRST_STEP_MICROS = 15.625;
const MOST_LANES = 64;

export interface Axis {
  readonly start: Timestamp;
  readonly stepMicros: number;
  readonly steps: number;
}

class Step {
  requests = 0;
  errors = 0;
  lookups = 0;
  hits = 0;
  readonly latencies = new Latencies();

  absorb(other: Step | undefined): Step {
    this.requests += other?.requests ?? 0;
    this.errors += other?.errors ?? 0;
    this.lookups += other?.lookups ?? 0;
    this.hits += other?.hits ?? 0;
    if (other) this.latencies.absorb(other.latencies);
    return this;
  }
}

/** One server's counts for each step. */
export class LaneCounts {
  readonly replies = new Float64Array(MOST_STEPS);
  readonly errors = new Float64Array(MOST_STEPS);
  readonly waiting = new Float64Array(MOST_STEPS);

  widen(): void {
    const halve = (counts: Float64Array, join: (a: number, b: number) => number): void =>
      counts.set(counts.map((_, step) => join(counts[2 * step] ?? 0, counts[2 * step + 1] ?? 0)));
    halve(this.replies, (a, b) => a + b);
    halve(this.errors, (a, b) => a + b);
    halve(this.waiting, Math.min);
  }
}

const increment = (counts: Float64Array, step: number): void => {
  counts[step] = (counts[step] as number) + 1;
};

/** Requests, errors and latency over a span of time that is not known in advance. */
export class TimeSteps {
  private start: Timestamp | undefined;
  private span = 0;
  private stepMicros = FIRST_STEP_MICROS;
  private steps: Step[] = [];
  private readonly lanes = new Map<string, LaneCounts>();
  /** Latencies by the number of bits in their microseconds. */
  private readonly magnitudes = new Float64Array(33);

  /** Servers beyond the limit have none. */
  laneOf(server: string): LaneCounts | undefined {
    if (!this.lanes.has(server) && this.lanes.size < MOST_LANES) this.lanes.set(server, new LaneCounts());
    return this.lanes.get(server);
  }

  addRequest(at: Timestamp): void {
    const index = this.stepAt(at);
    const step = this.steps[index];
    if (step) step.requests++;
  }

  /** It is counted only if it reports a failure, but the time reaches so far. */
  addEvent(at: Timestamp, failed: boolean, lane: LaneCounts | undefined): void {
    const index = this.stepAt(at);
    const step = this.steps[index];
    if (step && failed) step.errors++;
    if (step && failed && lane) increment(lane.errors, index);
  }

  addReply(
    { at, message: { status }, traits }: TrafficRecord,
    latency: number | undefined,
    lane: LaneCounts | undefined,
  ): void {
    const failed = status === 'error';
    const index = this.stepAt(at);
    const step = this.steps[index];
    if (!step) return;
    if (failed) step.errors++;
    if (status === 'miss' || (!failed && traits.lookup)) step.lookups++;
    if (status !== 'miss' && !failed && traits.lookup) step.hits++;
    if (lane) increment(lane.replies, index);
    if (lane && failed) increment(lane.errors, index);
    if (latency === undefined) return;
    step.latencies.add(latency);
    increment(this.magnitudes, 32 - Math.clz32(Math.min(latency, 2 ** 32 - 1)));
    if (latency > this.stepMicros) this.addWait(at, latency, lane);
  }

  addWait(until: Timestamp, micros: number, lane: LaneCounts | undefined): void {
    const last = this.stepAt(until);
    if (!lane || !this.start) return;
    const first = Math.max(0, Math.ceil((microsBetween(this.start, until) - micros) / this.stepMicros));
    for (let step = first; step < last; step++) increment(lane.waiting, step);
  }

  get axis(): Axis | undefined {
    return this.start && { start: this.start, stepMicros: this.stepMicros, steps: this.steps.length };
  }

  timeline(events: Timeline['events']): Timeline | undefined {
    const [start, end] = [this.start && isoTime(this.start), this.start && isoTime(microsAfter(this.start, this.span))];
    if (!start || !end) return undefined;
    const steps = this.steps.map(({ requests, errors, lookups, hits, latencies }) => ({
      requests,
      errors,
      lookups,
      hits,
      p99Us: latencies.isEmpty ? undefined : latencies.percentile(99),
    }));
    const servers = [...this.lanes].map(([server, { replies, errors, waiting }]) => ({
      server,
      steps: steps.map((_, i) => ({ replies: replies[i] ?? 0, errors: errors[i] ?? 0, waiting: waiting[i] ?? 0 })),
    }));
    return { start, end, stepUs: this.stepMicros, steps, servers, events };
  }

  distribution(): Tables['latencyDistribution'] {
    const bins = Array.from(this.magnitudes, (requests, magnitude) => ({ belowUs: 2 ** magnitude, requests }));
    const isUsed = ({ requests }: { readonly requests: number }): boolean => requests > 0;
    return bins.slice(bins.findIndex(isUsed), bins.findLastIndex(isUsed) + 1);
  }

  /** The index of its step, or -1 if it has no time. */
  private stepAt(at: Timestamp): number {
    if (!Number.isFinite(at.seconds)) return -1;
    this.start ??= at;
    const elapsed = Math.max(0, microsBetween(this.start, at));
    if (elapsed > this.span) this.span = elapsed;
    if (elapsed >= this.steps.length * this.stepMicros) this.extendTo(elapsed);
    return Math.floor(elapsed / this.stepMicros);
  }

  private extendTo(elapsed: number): void {
    while (elapsed >= this.stepMicros * MOST_STEPS) this.widen();
    while (this.steps.length * this.stepMicros <= elapsed) this.steps.push(new Step());
  }

  private widen(): void {
    this.stepMicros *= 2;
    for (const lane of this.lanes.values()) lane.widen();
    this.steps = this.steps.flatMap((step, i, all) => (i % 2 === 0 ? [step.absorb(all[i + 1])] : []));
  }
}
