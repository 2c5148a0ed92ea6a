import { type Call, type Exchange, microsOf, Sample, stratumOf } from './sample.ts';
import { fairShare, strataIn, Thinner } from './thinning.ts';

const WINDOW_MICROS = 1e6;
/** At either limit, old windows are merged and all are thinned to the lower figure. */
const MOST_WINDOWS = 1024;
const SAMPLES = { most: 48_000, afterThinning: 32_000 };
/** A merged window is at most this share of its age long. */
const COARSENESS = 1 / 32;
/** A new sample begins once the latest stands for this share of its stratum. Once room is short, most would be merged again anyway. */
const LARGEST_SHARE = { atFirst: 1 / 8, whenFull: 2 / 3 };
/** In a window with so many samples, quick exchanges that went well get that larger share at once. They tell least. */
const CROWDED = { samples: 128, quickMicros: 4000 };

/** An endless input is judged again and again, so it keeps less: its windows merge sooner, and old ones hold few samples of each stratum. */
const ENDLESS = { coarseness: 1 / 8, youthMicros: 16e6, samples: { least: 48, most: 400 } };

export interface Window {
  readonly start: number;
  end: number;
  samples: Sample[];
  /** 0 if its counts are exact. Otherwise a lighter sample than this may have been dropped. */
  grain: number;
  /** In an endless input: the samples that it was last given room for. */
  room?: number;
  /** The time before it was taken out, and is no lull. */
  readonly followsCut?: boolean;
}

interface Stratum {
  count: number;
  latest: Sample;
}

/** The traffic over time, in bounded memory: for each window, a weighted sample of the exchanges that ended in it. */
export class Windows {
  /** Of an endless input: the time up to which it is known, with or without traffic. */
  watchedUntil: number | undefined;
  private windows: Window[] = [];
  private samples = 0;
  private largestShare = LARGEST_SHARE.atFirst;
  /** Those of the latest window. */
  private readonly strata = new Map<Call, Map<number | string, Stratum>>();
  private readonly thinner = new Thinner();

  /** The windows of an endless input begin on whole seconds. */
  constructor(private readonly isEndless = false) {}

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
    const isOrdinary = exchange.reason === undefined && micros < CROWDED.quickMicros;
    const share = isOrdinary && window.samples.length >= CROWDED.samples ? LARGEST_SHARE.whenFull : this.largestShare;
    if (stratum !== undefined && stratum.latest.weight + 1 <= ++stratum.count * share) {
      stratum.latest.take(1, start, start, start + micros);
      return;
    }
    const latest = new Sample(exchange, start);
    if (stratum === undefined) ofCall.set(name, { count: 1, latest });
    else stratum.latest = latest;
    window.samples.push(latest);
    if (++this.samples > SAMPLES.most || this.windows.length > MOST_WINDOWS) this.makeRoom(window.end);
  }

  /** For an endless input, at each whole second: keeps so much history before `onset`, or else before now. */
  advance(now: number, horizonMicros: number, onset: number | undefined): void {
    this.windowFor(now - WINDOW_MICROS, now - 1);
    this.watchedUntil = now;
    const kept = this.windows.slice(firstWithin(this.windows, horizonMicros, onset ?? now));
    const mayJoin = (before: Window, window: Window): boolean =>
      !window.followsCut && !(onset !== undefined && before.start < onset && onset < window.end);
    this.windows = merged(kept, now, ENDLESS.coarseness, mayJoin);
    this.samples = 0;
    for (const window of this.windows) {
      const { samples, end } = window;
      const { least, most } = ENDLESS.samples;
      if (now - end > ENDLESS.youthMicros && samples.length > (window.room ?? least)) {
        window.room = Math.min(most, Math.max(least, 2 * strataIn(samples)));
        this.thin(window, window.room);
      } else this.thin(window, 2 * most);
      this.samples += window.samples.length;
    }
    this.strata.clear();
  }

  /** Takes a time out of the history, as if what followed had come at once. */
  cut(from: number, until: number): void {
    const isCut = ({ start, end }: Window): boolean => end > from && start < until;
    const [first, last] = [this.windows.findIndex(isCut), this.windows.findLastIndex(isCut)];
    const [gone, next] = [this.windows[last], this.windows[last + 1]];
    if (!gone) return;
    const rest = next ?? { start: gone.end, end: gone.end + WINDOW_MICROS, samples: [], grain: 0 };
    this.windows.splice(first, last - first + 2, { ...rest, followsCut: true });
    this.strata.clear();
  }

  clear(): void {
    this.windows = [];
    this.samples = 0;
  }

  private thin(window: Window, room: number): void {
    if (window.samples.length <= room) return;
    window.samples = this.thinner.thin(window.samples, room);
    window.grain = Math.max(window.grain, this.thinner.grain);
  }

  private windowFor(start: number, end: number): Window {
    const latest = this.windows[this.windows.length - 1];
    if (latest !== undefined && end < latest.end) return latest;
    const from = latest?.end ?? (this.isEndless ? 0 : start);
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
      this.thin(window, room);
      this.samples += window.samples.length;
    }
    this.strata.clear();
  }
}

/** The first of the windows that fill so much time before `until`. */
function firstWithin(windows: readonly Window[], micros: number, until: number): number {
  let [left, reached] = [micros, until];
  for (let index = windows.length - 1; index > 0; index--) {
    const { start, followsCut } = windows[index] as Window;
    if (start >= until) continue;
    left -= reached - start;
    reached = followsCut ? (windows[index - 1] as Window).end : start;
    if (left <= reached - (windows[index - 1] as Window).end) return index;
  }
  return 0;
}

function merged(
  windows: readonly Window[],
  now: number,
  coarseness: number,
  mayJoin: (before: Window, window: Window) => boolean = () => true,
): Window[] {
  const fewer: Window[] = [];
  for (const window of windows) {
    const before = fewer.at(-1);
    if (before && mayJoin(before, window) && window.end - before.start <= coarseness * (now - window.end)) {
      before.end = window.end;
      before.grain = Math.max(before.grain, window.grain);
      before.samples = before.samples.concat(window.samples);
    } else fewer.push(window);
  }
  return fewer;
}
