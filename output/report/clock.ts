/** How the report writes times. */

import type { Finding, Report } from './report.ts';

const LONG_CAPTURE_MILLIS = 3_600_000;

/** Writes an ISO time. */
export type Clock = (iso: string) => string;

const dateOf = (iso: string): string => iso.slice(0, 10);

/** To the millisecond. */
function clockTime(iso: string): string {
  return iso.slice(11, 23).replace(/\.?Z$/, '');
}

/** Times carry their date if the capture is long or crosses midnight. */
export function clockOf({
  timeline,
  memberTraffic,
  findings,
}: Pick<Report, 'timeline' | 'memberTraffic' | 'findings'>): Clock {
  const times = [timeline, memberTraffic?.timeline, ...findings]
    .flatMap((it) => (it?.start && it.end ? [it.start, it.end] : []))
    .sort();
  const [first = '', last = ''] = [times[0], times.at(-1)];
  const isDated = dateOf(first) !== dateOf(last) || Date.parse(last) - Date.parse(first) >= LONG_CAPTURE_MILLIS;
  return isDated ? (iso) => `${dateOf(iso)} ${clockTime(iso)}` : clockTime;
}

export function describeTimeSpan({ start, end }: Pick<Finding, 'start' | 'end'>, clock: Clock): string | undefined {
  if (!start || !end) return undefined;
  const [from, to] = [clock(start), clock(end)];
  return from === to ? `at ${from}` : `${from} to ${dateOf(start) === dateOf(end) ? clockTime(end) : to}`;
}
