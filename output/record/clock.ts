import type { Timestamp } from '../../capture/stream.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { isoTime, secondsSince, timeOfDay } from '../../records/text/time.ts';

export type TimeStyle = 'utc' | 'local' | 'utc-date' | 'local-date' | 'relative' | 'delta' | 'epoch';

/** A record's time as it is shown, or nothing where there is none. */
export type Clock = (record: TrafficRecord) => string | undefined;

const SECONDS_WIDTH = 11;

function inLocalTime(at: Timestamp): Timestamp {
  return { ...at, seconds: at.seconds - 60 * new Date(1000 * at.seconds).getTimezoneOffset() };
}

const withDate = (at: Timestamp): string | undefined => isoTime(at) && `${isoTime(at)?.slice(0, 10)} ${timeOfDay(at)}`;
const inSeconds = (seconds: number | undefined): string | undefined => seconds?.toFixed(6).padStart(SECONDS_WIDTH);

/** Undefined for UTC, which the writers format themselves. The clock gives the same text each time for one record. */
export function clockFor(style: TimeStyle | undefined): Clock | undefined {
  const deltas = new WeakMap<TrafficRecord, number | undefined>();
  let previous: Timestamp | undefined;
  const clocks: Record<TimeStyle, Clock | undefined> = {
    utc: undefined,
    local: ({ at }) => timeOfDay(inLocalTime(at)),
    'utc-date': ({ at }) => withDate(at),
    'local-date': ({ at }) => withDate(inLocalTime(at)),
    relative: ({ at, connection }) => inSeconds(secondsSince(connection.captureStart, at)),
    epoch: ({ at }) => isoTime(at) && `${at.seconds}.${timeOfDay(at).slice(-6)}`,
    delta(record): string | undefined {
      if (!deltas.has(record)) {
        deltas.set(record, secondsSince(previous ?? record.at, record.at));
        previous = record.at;
      }
      return inSeconds(deltas.get(record));
    },
  };
  return style && clocks[style];
}
