import type { Moment } from '../capture/stream.ts';

/** The largest time that a Date can hold. */
const LAST_SECOND = 8.64e12;

let cachedSecond = Number.NaN;
let cachedText = '';

/** `YYYY-MM-DDTHH:MM:SS` in UTC, or undefined where there is no usable time. */
export function isoSecond(seconds: number): string | undefined {
  if (seconds === cachedSecond) return cachedText;
  if (!(Math.abs(seconds) <= LAST_SECOND)) return undefined;
  cachedSecond = seconds;
  cachedText = new Date(seconds * 1000).toISOString().slice(0, -5);
  return cachedText;
}

/** ISO 8601 in UTC, to the source's precision. */
export function isoTime({ seconds, nanos, digits }: Moment): string | undefined {
  const second = isoSecond(seconds);
  return second && `${second}.${`${1e9 + nanos}`.slice(1, 1 + digits)}Z`;
}

/** Three significant digits, in the unit that suits. */
export function formatMicros(micros: number): string {
  const size = Math.abs(micros);
  if (size < 999.5) return `${Math.round(micros)}µs`;
  if (size < 999_500) return `${(micros / 1e3).toPrecision(3)}ms`;
  return size < 999.5e6 ? `${(micros / 1e6).toPrecision(3)}s` : `${Math.round(micros / 6e7)}min`;
}
