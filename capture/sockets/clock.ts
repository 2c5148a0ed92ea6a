import type { Timestamp } from '../stream.ts';

/** The present, to the microsecond, by a clock that is never set back. */
export function now(source: string): Timestamp {
  const micros = Math.round((performance.timeOrigin + performance.now()) * 1000);
  const seconds = Math.floor(micros / 1e6);
  return { seconds, nanos: (micros - seconds * 1e6) * 1000, digits: 6, packet: 0, source };
}
