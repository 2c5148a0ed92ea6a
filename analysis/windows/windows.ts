import { type Call, type Exchange, microsOf, Sample, stratumOf } from './sample.ts';
import { fairShare, Thinner } from './thinning.ts';

const WINDOW_MICROS = 1e6;
/** At either limit, old windows are merged and all are thinned to the lower figure. */
const MOST_WINDOWS = 1024;
const SAMPLES = { most: 48_000, afterThinning: 32_000 };
/** A merged window is at most this share of its age long. */
const COARSENESS = 1 / 32;
/** A new sample begins once the latest stands for this share of its stratum. Once room is short, most would be merged again anyway. */
const LARGEST_SHARE = { atFirst: 1 / 8, whenFull: 2 / 3 };

export interface Window {
  readonly start: number;
  end: number;
  samples: Sample[];
  /** 0 if its counts are exact. Otherwise a lighter sample than this may have been dropped. */
  grain: number;
}

interface Stratum {
  count: number;
  latest: Sample;
}

/** The traffic over time, in bounded memory: for each window, a weighted sample of the exchanges that ended in it. */
export class Windows {
  private windows: Window[] = [];
  private samples = 0;
  private largestShare = LARGEST_SHARE.atFirst;
  /** Those of the latest window. */
  private readonly strata = new Map<Call, Map<number | string, Stratum>>();
  private readonly thinner = new Thinner();

  get all(): readonly Readonly<Window>[] {
    return this.windows;
  }

  get hasEstimates(): boolean {
    return this.thinner.hasEstimates;
  }

  add(exchange: Exchange): void {
    const { call, record, request, micros } = exchange;
    const start = microsOf((exchange.outcome === 'event' ? record : (request ?? record)).at);
    const window = this.windowFor(start, start + micros);
    let ofCall = this.strata.get(call);
    if (ofCall === undefined) {
      ofCall = new Map();
      this.strata.set(call, ofCall);
    }
    const name = stratumOf(exchange);
    const stratum = ofCall.get(name);
    if (stratum !== undefined && stratum.latest.weight + 1 <= ++stratum.count * this.largestShare) {
      stratum.latest.take(1, start, start, start + micros);
      return;
    }
    const latest = new Sample(exchange, start);
    if (stratum === undefined) ofCall.set(name, { count: 1, latest });
    else stratum.latest = latest;
    window.samples.push(latest);
    if (++this.samples > SAMPLES.most || this.windows.length > MOST_WINDOWS) this.makeRoom(window.end);
  }

  private windowFor(start: number, end: number): Window {
    const latest = this.windows[this.windows.length - 1];
    if (latest !== undefined && end < latest.end) return latest;
    const from = latest?.end ?? start;
    const begin = from + Math.floor((end - from) / WINDOW_MICROS) * WINDOW_MICROS;
    const window = { start: begin, end: begin + WINDOW_MICROS, samples: [], grain: 0 };
    this.windows.push(window);
    this.strata.clear();
    return window;
  }

  private makeRoom(now: number): void {
    for (let coarseness = COARSENESS; ; coarseness *= 2) {
      this.windows = merged(this.windows, now, coarseness);
      if (this.windows.length <= MOST_WINDOWS * 0.75) break;
    }
    const room = fairShare(
      this.windows.map(({ samples }) => samples.length),
      SAMPLES.afterThinning,
    );
    if (this.samples > SAMPLES.most) this.largestShare = LARGEST_SHARE.whenFull;
    this.samples = 0;
    for (const window of this.windows) {
      if (window.samples.length > room) {
        window.samples = this.thinner.thin(window.samples, room);
        window.grain = Math.max(window.grain, this.thinner.grain);
      }
      this.samples += window.samples.length;
    }
    this.strata.clear();
  }
}

function merged(windows: readonly Window[], now: number, coarseness: number): Window[] {
  const fewer: Window[] = [];
  for (const window of windows) {
    const before = fewer.at(-1);
    if (before && window.end - before.start <= coarseness * (now - window.end)) {
      before.end = window.end;
      before.grain = Math.max(before.grain, window.grain);
      before.samples = before.samples.concat(window.samples);
    } else fewer.push(window);
  }
  return fewer;
}
