import { microsBetween, type Timestamp } from '../../capture/stream.ts';
import { type Case, caseOf } from '../case.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { groupBy } from '../numbers.ts';
import { UPHEAVAL } from './support/departure.ts';
import { Evidence } from './support/evidence.ts';
import { type Rule, SYMPTOMS } from './support/rule.ts';
import { precedes, TimeSpan } from './support/time-span.ts';
import type { TrafficState } from './support/traffic-state.ts';

/** The interval is set in whole seconds. Heartbeats that come sooner are extra ones, as after a join. */
const SHORTEST_INTERVAL_MICROS = 900_000;
const INTERVALS = { fewest: 3, most: 101 };
/** Two in a row are missing then. */
const TIMES_INTERVAL = 2.5;

export interface MissingHeartbeats {
  readonly code: 'missing-heartbeats';
  readonly sender: string;
  readonly receivers: readonly string[];
  readonly isMutual: boolean;
  readonly longestMicros: number;
  readonly hasEnded: boolean;
  readonly intervalMicros: number;
}

/** A time without heartbeats from one member to another, after the heartbeat `last`. */
interface Gap {
  readonly last: Case;
  readonly span: TimeSpan;
  readonly hasEnded: boolean;
}

class Link {
  last: Case | undefined;
  longest: Gap | undefined;

  /** The longest gap, if the link has stayed silent until then. One may hide among bytes that are missing. */
  longestBy(until: Timestamp, hasEnded: boolean): Gap | undefined {
    const { last, longest } = this;
    if (!last || last.connection.missingBytes > 0) return longest;
    const isLonger = microsBetween(last.at, until) > (longest?.span.micros ?? 0);
    return isLonger ? { last, span: new TimeSpan().cover(last.at, until), hasEnded } : longest;
  }
}

const senderOf = ({ last }: Gap): string => last.connection.client ?? '';
const receiverOf = ({ last }: Gap): string => last.connection.server ?? '';

const hasReverse = (gap: Gap, others: readonly Gap[]): boolean =>
  others.some(
    (it) => senderOf(it) === receiverOf(gap) && receiverOf(it) === senderOf(gap) && it.span.touches(gap.span),
  );

export function missingHeartbeats(traffic: TrafficState): Rule<MissingHeartbeats> {
  const links = traffic.groups(() => new Link());
  const intervals: number[] = [];
  const usualInterval = (): number | undefined =>
    intervals.length < INTERVALS.fewest ? undefined : intervals.toSorted((a, b) => a - b)[(intervals.length - 1) >> 1];

  function judge(gaps: readonly Gap[], all: readonly Gap[], interval: number): Episode<MissingHeartbeats>[] {
    const [longest] = gaps;
    if (!longest) return [];
    const sender = senderOf(longest);
    const evidence = new Evidence();
    for (const { last, span } of gaps) evidence.add(last, () => ({ micros: span.micros })).span.cover(span.end);
    const isMutual = gaps.every((gap) => hasReverse(gap, all));
    evidence.placeAt(isMutual ? [...evidence.servers, sender] : [sender]);
    return episodeOf<MissingHeartbeats>(
      evidence,
      'error',
      { server: sender },
      {
        code: 'missing-heartbeats',
        sender,
        receivers: gaps.map(receiverOf),
        isMutual,
        longestMicros: longest.span.micros,
        hasEnded: longest.hasEnded,
        intervalMicros: interval,
      },
      evidence.recordFilter,
    ).map((it) => ({ ...it, restates: 'server-stalled' }));
  }

  return {
    codes: ['missing-heartbeats'],
    explains: UPHEAVAL,
    explainsAtServer: ['server-stalled', 'member-left', 'server-left', 'connect-failed', 'packet-loss', ...SYMPTOMS],
    // A filter that kept some heartbeats out would make gaps.
    seesFilteredOut: true,
    facts(record) {
      const { message, connection, at } = record;
      if (message.facts?.heartbeatTo === undefined) return;
      const link = links.of(`${connection.client} ${message.facts.heartbeatTo}`);
      const end = link.last?.connection.closed;
      const closed = end && microsBetween(end.at, at) > 0 ? end : undefined;
      const micros = link.last && !closed ? microsBetween(link.last.at, at) : 0;
      if (micros >= SHORTEST_INTERVAL_MICROS && intervals.length < INTERVALS.most) intervals.push(micros);
      link.longest = link.longestBy(closed?.at ?? at, !closed);
      link.last = caseOf(record);
    },
    forget(before) {
      for (const [link] of links.all) if (precedes(link.longest?.span.end, before)) link.longest = undefined;
    },
    blindSpot: () => (usualInterval() === undefined ? { of: 'heartbeats' } : undefined),
    conclude() {
      const [interval, now] = [usualInterval(), traffic.now];
      if (interval === undefined || !now) return [];
      const all = links.all
        .flatMap(([link]) => {
          const { closed, ending } = link.last?.connection ?? {};
          return link.longestBy(closed?.at ?? ending?.watchedUntil ?? now, false) ?? [];
        })
        .filter(({ span }) => span.micros >= TIMES_INTERVAL * interval)
        .sort((a, b) => b.span.micros - a.span.micros);
      // Of two members that lost each other, the one that lost more is named first, and the other not again.
      const bySender = [...groupBy(all, senderOf).values()].sort((a, b) => b.length - a.length);
      const told: Gap[] = [];
      return bySender.flatMap((gaps) => {
        const rest = gaps.filter((gap) => !hasReverse(gap, told));
        told.push(...rest);
        return judge(rest, all, interval);
      });
    },
  };
}
