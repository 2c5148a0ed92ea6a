import type { Instant, Timestamp } from '../../capture/stream.ts';

/** The largest time that a Date can hold. */
const LAST_SECOND = 8.64e12;

/**
 * Gives what `make` makes of a second's text, `YYYY-MM-DDTHH:MM:SS` in UTC, or undefined where there is no usable time.
 * Records come in time order, so the latest answer is kept.
 */
export function perSecond<Made>(make: (isoSecond: string) => Made): (at: Timestamp) => Made | undefined {
  let latestSecond = Number.NaN;
  let latest: Made | undefined;
  return ({ seconds }) => {
    if (seconds === latestSecond) return latest;
    if (!(Math.abs(seconds) <= LAST_SECOND)) return undefined;
    latestSecond = seconds;
    latest = make(new Date(seconds * 1000).toISOString().slice(0, -5));
    return latest;
  };
}

const NANOS_IN_DIGIT = [1e9, 1e8, 1e7, 1e6, 1e5, 1e4, 1e3, 100, 10, 1];

/** The decimals of its second that the source's clock has, as a whole number. */
export function decimalsOf({ nanos, digits }: Timestamp): number {
  return Math.floor(nanos / (NANOS_IN_DIGIT[digits] ?? 1));
}

const isoSecond = perSecond((text) => text);

/** ISO 8601 in UTC, to the source's precision. */
export function isoTime(at: Timestamp): string | undefined {
  const second = isoSecond(at);
  return second && `${second}.${`${1e9 + at.nanos}`.slice(1, 1 + at.digits)}Z`;
}

/** The time of day in UTC, to the microsecond, or nothing where there is no time. */
export function timeOfDay(at: Timestamp): string {
  const second = isoSecond(at);
  return second ? `${second.slice(-8)}.${`${1e9 + at.nanos}`.slice(1, 7)}` : '';
}

/** To the nanosecond. Undefined without both times. */
export function secondsSince(start: Instant | undefined, at: Instant): number | undefined {
  const nanos = start ? (at.seconds - start.seconds) * 1e9 + at.nanos - start.nanos : Number.NaN;
  return Number.isNaN(nanos) ? undefined : nanos / 1e9;
}
