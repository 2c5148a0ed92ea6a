/** What TCP says of a host or the path to it. It is alike for both directions, and for a capture at either end. */

import { type Holdup, microsBetween } from '../../capture/stream.ts';
import type { Severity } from '../../dissectors/engine/catalogue.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { least, most, sum } from '../numbers.ts';
import { Evidence } from './support/evidence.ts';
import {
  type Blame,
  blameReceivers,
  blameShared,
  type End,
  subjectOf,
  type Trouble,
} from './support/held-up-connections.ts';
import { FAILURES, RATES, type Rule, SYMPTOMS, WAITS } from './support/rule.ts';
import { TcpLog } from './support/tcp-log.ts';
import type { TimeSpan } from './support/time-span.ts';
import { SILENCE_MICROS, type TrafficState } from './support/traffic-state.ts';

/** Resends, their share of the segments, and how many cost a timeout. Loss that TCP mends at once does no harm. */
const LOSSY = { resends: 10, share: 0.01, timeouts: 3 };
/** Heavy loss now and then hits the same segment several times. That is no outage, if it is one timeout in so many. */
const TIMEOUTS_PER_OUTAGE = 4;
/** Every path carries a smaller segment: IPv6 demands an MTU of 1280. */
const FULL_SIZE = 1200;
/** A packet that comes sooner after a loss may have been under way before it. */
const IN_FLIGHT_MICROS = 200_000;
/** Late ACKs must last so long. From this delay on they hurt, or set a host apart from its peers. */
const SLOW_PATH = { lastsMicros: 2e6, delayMicros: 50_000, timesPeers: 3 };
/** What follows from a hold-up comes within this of it. */
const NEAR_MICROS = 10e6;

const CODES = ['stopped-reading', 'mtu-black-hole', 'connections-dropped', 'packet-loss', 'slow-path'] as const;

export interface TcpTrouble {
  readonly code: (typeof CODES)[number];
  readonly kind: Holdup['kind'] | 'far-away';
  readonly culprit: End | undefined;
  readonly senders: readonly string[];
  readonly receivers: readonly string[];
  readonly spans: readonly TimeSpan[];
  readonly connections: number;
  /** The longest wait; of a slow path, the usual one, against `usualMicros` before or at its peers. */
  readonly micros: number;
  readonly usualMicros?: number;
  readonly resends?: number;
  readonly timeouts?: number;
  /** The smallest segment that did not get through, if all were of full size. */
  readonly fullSize?: number;
}

type Own = Episode<TcpTrouble>;

const sumOf = (troubles: readonly Trouble[], member: 'count' | 'timeouts' | 'segments' | 'heldMicros'): number =>
  sum(troubles, ({ holdup }) => holdup[member]);

const longestOf = (troubles: readonly Trouble[]): number => most(troubles, ({ holdup }) => holdup.longestMicros);

function episodeFrom(
  { culprit, troubles }: Blame,
  severity: Severity,
  figures: Pick<TcpTrouble, 'code' | 'kind'> & Partial<TcpTrouble>,
): Own[] {
  const evidence = new Evidence();
  for (const { case: one, holdup } of troubles)
    evidence.add(one, () => ({ role: holdup.kind, micros: holdup.longestMicros })).span.cover(holdup.until);
  return episodeOf(evidence, severity, subjectOf(culprit), {
    culprit,
    senders: [...new Set(troubles.map(({ sender }) => sender.name))],
    receivers: [...new Set(troubles.map(({ receiver }) => receiver.name))],
    spans: troubles.map(({ span }) => span),
    connections: new Set(troubles.map((it) => it.case.connection.conn)).size,
    micros: longestOf(troubles),
    ...figures,
  });
}

/** A window that closes only for moments is flow control at work, unless something else shows harm. */
function judgeWindows(blame: Blame): Own[] {
  const hasStopped = longestOf(blame.troubles) >= SILENCE_MICROS;
  if (!hasStopped && sumOf(blame.troubles, 'heldMicros') < SILENCE_MICROS) return [];
  return episodeFrom(blame, hasStopped ? 'warning' : 'info', { code: 'stopped-reading', kind: 'zero-window' });
}

/** Whether a new connection between its ends worked while this one's bytes still did not get through. */
function isOutlived({ holdup: { since, isOver, longestMicros }, sender, receiver }: Trouble, log: TcpLog): boolean {
  // TCP doubles its timeout, so the last resend that failed came halfway. A client that gives up dials again at once.
  const deadFor = isOver ? longestMicros / 2 : longestMicros + SILENCE_MICROS;
  const ages = log.openingsBetween(sender, receiver).map((at) => microsBetween(since, at));
  return ages.some((micros) => micros > 0 && micros < deadFor);
}

function judgeStuck(blame: Blame, log: TcpLog): Own[] {
  const { troubles } = blame;
  const smallest = least(troubles, ({ holdup }) => holdup.size ?? 0);
  const fullSize = smallest >= FULL_SIZE ? smallest : undefined;
  const isHeard = ({ holdup }: Trouble): boolean => (holdup.heardAfterMicros ?? 0) >= IN_FLIGHT_MICROS;
  const smallOnesPass = (it: Trouble): boolean =>
    isHeard(it) || (it.holdup.heardAfterMicros !== undefined && isOutlived(it, log));
  const figures = { kind: 'unacknowledged', fullSize, resends: sumOf(troubles, 'count') } as const;
  if (fullSize && troubles.some(smallOnesPass))
    return episodeFrom(blame, 'error', { code: 'mtu-black-hole', ...figures });
  const isDropped = troubles.some((it) => !isHeard(it) && isOutlived(it, log));
  return episodeFrom(blame, 'error', { code: isDropped ? 'connections-dropped' : 'packet-loss', ...figures });
}

function judgeLoss(blame: Blame): Own[] {
  const { troubles } = blame;
  const [resends, timeouts] = [sumOf(troubles, 'count'), sumOf(troubles, 'timeouts')];
  const isLossy = resends >= Math.max(LOSSY.resends, LOSSY.share * sumOf(troubles, 'segments'));
  if (!isLossy || timeouts < LOSSY.timeouts) return [];
  return episodeFrom(blame, 'warning', { code: 'packet-loss', kind: 'resent', resends, timeouts });
}

function judgeLateAcks(blame: Blame): Own[] {
  const { troubles } = blame;
  const micros = sumOf(troubles, 'heldMicros') / sumOf(troubles, 'count');
  const usualMicros = least(troubles, ({ holdup }) => holdup.usualMicros ?? 0);
  const severity = micros - usualMicros >= SLOW_PATH.delayMicros ? 'warning' : 'info';
  return episodeFrom(blame, severity, { code: 'slow-path', kind: 'late-acks', micros, usualMicros });
}

/** Ends whose quickest ACK is far slower than those of their peers, as when the capture began after the trouble. */
function judgeDistances(log: TcpLog): Own[] {
  const roundTrips = log.hasRoundTripOf(SLOW_PATH.delayMicros) ? log.roundTrips : [];
  return (['client', 'server'] as const).flatMap((role) => {
    const peers = roundTrips.filter(({ end }) => end.role === role).sort((a, b) => a.micros - b.micros);
    const usualMicros = peers[(peers.length - 1) >> 1]?.micros ?? 0;
    return peers
      .filter(({ micros }) => micros >= SLOW_PATH.timesPeers * usualMicros + SLOW_PATH.delayMicros)
      .flatMap(({ end, micros, timed }) =>
        episodeOf<TcpTrouble>(timed, 'info', subjectOf(end), {
          code: 'slow-path',
          kind: 'far-away',
          culprit: end,
          senders: [],
          receivers: [end.name],
          spans: [timed.span],
          connections: timed.count,
          micros,
          usualMicros,
        }),
      );
  });
}

/** Whether the other finding is about the host that is blamed, and at the time of a hold-up. */
function concerns({ figures: { culprit, spans }, evidence: own }: Own, { subject, evidence }: Episode): boolean {
  if (!spans.some((span) => span.touches(evidence.span, NEAR_MICROS))) return false;
  const sharesServer = own.shares('servers', evidence);
  if (!culprit) return sharesServer;
  if (subject[culprit.role] !== undefined) return subject[culprit.role] === culprit.name;
  if (culprit.role === 'server') return evidence.servers.has(culprit.name);
  // What other clients suffered too, or this one only on a sound path, has another cause.
  return evidence.onlyClient === culprit.name && sharesServer;
}

/** A slow path adds its delay to every call alike, and the capture sees that only on the way to a server. */
function slowsDown({ figures: { micros, receivers }, evidence: own }: Own, effect: Episode): boolean {
  const { target, op, key, statement } = effect.subject;
  if ([target, op, key, statement].some((it) => it !== undefined)) return false;
  if (RATES.includes(effect.figures.code)) return true;
  const isSeen = receivers.some((name) => own.servers.has(name));
  return isSeen && effect.evidence.examples.some(({ latencyUs }) => (latencyUs ?? Infinity) < 10 * micros);
}

export function tcpTrouble(traffic: TrafficState): Rule<TcpTrouble> {
  const log = new TcpLog(traffic);
  return {
    codes: CODES,
    explains: [
      ...CODES,
      ...WAITS,
      ...FAILURES,
      ...RATES,
      ...SYMPTOMS,
      'server-stalled',
      'server-left',
      'backup-ack-missing',
      'connect-failed',
      'connection-per-request',
      'client-leak',
    ],
    isSeenLate: true,
    isJudgedByEffects: true,
    accountsFor: (own, effect) =>
      concerns(own, effect) && (own.figures.code !== 'slow-path' || slowsDown(own, effect)) ? undefined : false,
    firstResponse: (record) => log.answered(record),
    connectionEnded: (_, last) => log.ended(last),
    forget: (before) => log.forget(before),
    conclude() {
      const { troubles, partnersOf } = log;
      const of = (kind: Holdup['kind'], lastsMicros = 0): Trouble[] =>
        troubles.filter(({ holdup, span }) => holdup.kind === kind && span.micros >= lastsMicros);
      const overlap = ({ evidence: a }: Own, { evidence: b }: Own): boolean =>
        a.span.touches(b.span) && [...a.connections].some((conn) => b.connections.has(conn));
      const losses = blameShared(of('resent'), partnersOf).flatMap(judgeLoss);
      const outages = blameShared(of('unacknowledged', SILENCE_MICROS), partnersOf)
        .flatMap((blame) => judgeStuck(blame, log))
        .filter((outage) => {
          const enough = TIMEOUTS_PER_OUTAGE * outage.evidence.count;
          return !losses.some((loss) => overlap(loss, outage) && (loss.figures.timeouts ?? 0) >= enough);
        });
      return [
        ...outages,
        ...blameReceivers(of('zero-window')).flatMap(judgeWindows),
        ...losses.filter((loss) => !outages.some((outage) => overlap(loss, outage))),
        ...blameShared(of('late-acks', SLOW_PATH.lastsMicros), partnersOf).flatMap(judgeLateAcks),
        ...judgeDistances(log),
      ];
    },
  };
}
