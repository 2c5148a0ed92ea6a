import { microsBetween } from '../capture/stream.ts';
import { isoTime } from '../records/text/time.ts';
import type { RareEvent } from './causes/rare-events.ts';
import type { Axis } from './counts/timeline.ts';
import type { Verdicts } from './incidents.ts';
import { groupBy } from './numbers.ts';
import type { TimelineEvent } from './report.ts';
import { microsOf } from './windows/sample.ts';

/** A kind with more is not rare. */
const MOST_OF_A_KIND = 20;
/** Logins this early are only the start of the traffic. */
const START_MICROS = 2e6;

/** The rare events that are worth a mark, with the joins and departures that the rules have seen. */
export function timelineEvents(
  events: readonly RareEvent[],
  verdicts: readonly Verdicts[],
  axis?: Axis,
): TimelineEvent[] {
  const ofMembers = verdicts.flatMap(({ rule: { marks: kind }, episodes }) =>
    episodes.flatMap(({ subject, evidence: { span, examples } }) =>
      kind && span.start && examples[0] ? { kind, at: span.start, n: examples[0].record, call: subject } : [],
    ),
  );
  const late = events.filter(
    ({ kind, at }) => kind !== 'login' || (axis && microsBetween(axis.start, at) > START_MICROS),
  );
  return [...groupBy([...late, ...ofMembers], ({ kind }) => kind).values()]
    .flatMap((ofKind) => (ofKind.length > MOST_OF_A_KIND ? [] : ofKind))
    .sort((a, b) => microsOf(a.at) - microsOf(b.at))
    .flatMap(({ kind, at, n, call: { op, target, statement, client, server } }) => {
      const time = isoTime(at);
      return time ? { time, kind, op, target, statement, client, server, record: n } : [];
    });
}
