/** Round places for the marks on a chart's axes. */

const SECOND = 1000;
/** In milliseconds, from a second on. Shorter steps are decimal. */
const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200].map(
  (seconds) => seconds * SECOND,
);
const DAY = 86_400 * SECOND;
/** In an ISO time. */
const MONTH_AT = 5;

/** The least of 1, 2, 5, 10, 20 and so on that is at least `least`. */
function roundStep(least: number): number {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least * (1 - 1e-9)) ?? 10);
}

/** From zero to the first mark that is not below `peak`, in at most `most` steps of at least `finest`. */
export function valueTicks(peak: number, most: number, finest = 0): number[] {
  if (!(peak > 0)) return [0];
  const step = Math.max(finest, roundStep(peak / most));
  return Array.from({ length: Math.ceil(peak / step - 1e-9) + 1 }, (_, index) => index * step);
}

export interface TimeTick {
  readonly millis: number;
  readonly label: string;
}

/** Round times in UTC between two moments, written with no more digits than tell them apart. */
export function timeTicks(fromMillis: number, toMillis: number, most: number): TimeTick[] {
  const least = Math.max(1, (toMillis - fromMillis) / most);
  const step =
    least < SECOND
      ? roundStep(least)
      : (TIME_STEPS.find((it) => it >= least) ?? DAY * roundStep(Math.max(1, least / DAY)));
  const [from, to] =
    step >= DAY
      ? [0, 10]
      : step >= 60 * SECOND
        ? [11, 16]
        : step >= SECOND
          ? [11, 19]
          : [11, 23 - Math.floor(Math.log10(step))];
  const crossesMidnight = Math.floor(fromMillis / DAY) !== Math.floor(toMillis / DAY);
  const first = Math.ceil(fromMillis / step);
  return Array.from({ length: Math.floor(toMillis / step) - first + 1 }, (_, index) => {
    const millis = (first + index) * step;
    return {
      millis,
      label: new Date(millis)
        .toISOString()
        .slice(crossesMidnight ? Math.min(from, MONTH_AT) : from, to)
        .replace('T', ' '),
    };
  });
}
