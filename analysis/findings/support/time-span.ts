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

  /** Whether the other lies within it, give or take `slack` microseconds. */
  holds({ start, end }: TimeSpan, slack = 0): boolean {
    if (!this.start || !this.end || !start || !end) return false;
    return microsBetween(start, this.start) <= slack && microsBetween(this.end, end) <= slack;
  }

  /** Whether the two overlap, or lie at most `slack` microseconds apart. */
  touches({ start, end }: TimeSpan, slack = 0): boolean {
    if (!this.start || !this.end || !start || !end) return false;
    return microsBetween(this.end, start) <= slack && microsBetween(end, this.start) <= slack;
  }
}

/** In order of time, in runs whose members lie at most `gapMicros` apart. */
export function runsOf<Item extends { readonly span: TimeSpan }>(items: readonly Item[], gapMicros: number): Item[][] {
  const runs: Item[][] = [];
  let whole = new TimeSpan();
  for (const item of items.toSorted((a, b) => byStart(a.span, b.span))) {
    if (whole.touches(item.span, gapMicros)) runs.at(-1)?.push(item);
    else {
      runs.push([item]);
      whole = new TimeSpan();
    }
    whole.cover(item.span.start, item.span.end);
  }
  return runs;
}

export function byStart(a: TimeSpan, b: TimeSpan): number {
  return a.start && b.start ? microsBetween(b.start, a.start) : 0;
}

export function later(a: Timestamp, b: Timestamp): Timestamp {
  return microsBetween(a, b) > 0 ? b : a;
}

export const precedes = (a: Timestamp | undefined, b: Timestamp | undefined): boolean =>
  a !== undefined && b !== undefined && microsBetween(a, b) > 0;
