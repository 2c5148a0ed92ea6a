import { OTHERS } from '../../analysis/counts/counter.ts';
import { Row } from '../../analysis/watch/interval-counts.ts';
import type { Dimension, Interval } from '../../analysis/watch/intervals.ts';
import { isoTimeOf } from './finding-events.ts';
import type { IntervalEvent } from './interval-types.ts';

const TOP_ROWS = 10;
const NAMES = { servers: 'server', clients: 'client', targets: 'target', operations: 'op' } as const;

/** A stalled server gets few requests, and must not sink out of sight for that. */
const byInterest = (a: Row, b: Row): number =>
  b.waiting + b.unanswered - (a.waiting + a.unanswered) || b.requests - a.requests || b.bytes - a.bytes;

/** The rows of a dimension add up to its traffic, except those of keys. */
function topRows<Name extends Dimension>(interval: Interval, dimension: Name): IntervalEvent[Name] {
  const all = [...interval[dimension].rows.values()].sort(byInterest);
  const top = all.filter(({ identity }) => identity !== OTHERS).slice(0, TOP_ROWS);
  const rest = all.filter((row) => !top.includes(row));
  const rows = top.map((row) => ({ ...row.name, ...row.figures() }));
  if (dimension !== 'hotKeys' && rest.length > 0)
    rows.push({ [NAMES[dimension as keyof typeof NAMES]]: OTHERS, ...Row.together(rest, rest) });
  return rows as unknown as IntervalEvent[Name];
}

export function intervalEvent(interval: Interval, openFindings: number): IntervalEvent {
  const { start, end, messages, memberMessages, totals, dropped, causes, hotKeys } = interval;
  return {
    type: 'interval',
    start: start === undefined ? undefined : isoTimeOf(start),
    end: end === undefined ? undefined : isoTimeOf(end),
    messages,
    memberMessages,
    ...totals.figures(),
    openFindings,
    dropped,
    notDecoded: causes.notDecoded.rows().map(({ protocol, code, count }) => ({ protocol, code, count })),
    servers: topRows(interval, 'servers'),
    clients: topRows(interval, 'clients'),
    targets: topRows(interval, 'targets'),
    operations: topRows(interval, 'operations'),
    hotKeys: topRows(interval, 'hotKeys'),
    hotKeysExact: hotKeys.isExact,
  };
}
