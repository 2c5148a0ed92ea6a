import { microsBetween, type Timestamp } from '../../../capture/stream.ts';

/** From the earliest to the latest of some moments. Those without a time are left out. */
export class TimeSpan {
  start: Timestamp | undefined;
  end: Timestamp | undefined;

  cover(...moments: readonly (Timestamp | undefined)[]): this {
    for (const at of moments) {
      if (!at || Number.isNaN(at.seconds)) continue;
      if (!this.start || microsBetween(this.start, at) < 0) this.start = at;
      if (!this.end || microsBetween(this.end, at) > 0) this.end = at;
    }
    return this;
  }

  get micros(): number {
    return this.start && this.end ? microsBetween(this.start, this.end) : 0;
  }

  /** Whether the two overlap, or lie at most `slack` microseconds apart. */
  touches({ start, end }: TimeSpan, slack = 0): boolean {
    if (!this.start || !this.end || !start || !end) return false;
    return microsBetween(this.end, start) <= slack && microsBetween(end, this.start) <= slack;
  }
}

export function later(a: Timestamp, b: Timestamp): Timestamp {
  return microsBetween(a, b) > 0 ? b : a;
}
