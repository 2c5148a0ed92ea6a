import { allOf, equals } from '../../records/filter/compose.ts';
import type { Case } from '../case.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { most, sum } from '../numbers.ts';
import { microsOf } from '../windows/sample.ts';
import { Evidence } from './support/evidence.ts';
import { EPISODE_GAP_MICROS } from './support/groups.ts';
import type { LongWait } from './support/long-wait.ts';
import { FAILURES, RATES, type Rule, SYMPTOMS, WAITS } from './support/rule.ts';
import { OWN_WORK, type Stall, Stalls } from './support/stalls.ts';
import { byStart, runsOf, TimeSpan } from './support/time-span.ts';
import { SILENCE_MICROS, type TrafficState } from './support/traffic-state.ts';

/** What follows from a stall comes within this of it. */
const NEAR_MICROS = 5e6;

/** The figures are those of the longest stall, but for `stalls` and `allWaits`. */
export interface ServerStalled {
  readonly code: 'server-stalled';
  readonly stalls: readonly TimeSpan[];
  readonly allWaits: number;
  readonly micros: number;
  readonly hasEnded: boolean;
  readonly acknowledged: Stall['acknowledged'];
  /** What else than a pause the traffic leaves open. */
  readonly orElse: 'other-server' | 'heavy-call' | 'lock' | 'one-request' | undefined;
  readonly heavyCall: Case | undefined;
  /** The servers that stalled at the same time. */
  readonly company: readonly string[];
  readonly repliesOfOthers: number;
  readonly isOnlyServer: boolean;
}

function otherReason({ ownWork, first, waits }: Stall, company: readonly Stall[]): ServerStalled['orElse'] {
  if (company.some((other) => other.ownWork >= ownWork)) return 'other-server';
  if (first?.heavyCall && ownWork !== OWN_WORK.sure) return 'heavy-call';
  if (ownWork === OWN_WORK.unsure) return 'lock';
  return waits.count === 1 && ownWork !== OWN_WORK.sure ? 'one-request' : undefined;
}

/** Requests that never arrived point to the server only if its clients reached others, or several of them failed. */
function pointsToServer({ acknowledged, orElse, repliesOfOthers }: ServerStalled, { clients }: Evidence): boolean {
  if (acknowledged === 'none') return repliesOfOthers > 0 || clients.size > 1;
  return orElse !== 'other-server';
}

function liesWithin({ stalls, allWaits }: ServerStalled, { span, count }: Evidence): boolean {
  const isInOne = (part: TimeSpan): boolean => stalls.some((stall) => stall.holds(part, SILENCE_MICROS));
  // With more cases than waited in the stalls, some lie between them.
  return (
    isInOne(span) || (count <= allWaits && [span.start, span.end].every((at) => isInOne(new TimeSpan().cover(at))))
  );
}

/** A server that stalls also stops reading, and its host may stop acknowledging. The stall says so itself. */
function isSameSilence({ figures, evidence: own }: Episode<ServerStalled>, other: Episode): boolean {
  const { subject, evidence } = other;
  if (subject.server === undefined || !own.servers.has(subject.server)) return false;
  if (other.figures.code === 'stopped-reading') return own.span.holds(evidence.span, NEAR_MICROS);
  return (
    other.figures.code === 'packet-loss' &&
    figures.acknowledged === 'none' &&
    own.span.holds(evidence.span, NEAR_MICROS)
  );
}

function add(wait: LongWait, stallsOf: (server: string | undefined) => Stalls): void {
  const { silence, request, record } = wait;
  if (silence && !request.traits.blocks) stallsOf(record.connection.server).in(silence).add(wait, silence);
}

export function serverStalled(traffic: TrafficState): Rule<ServerStalled> {
  const byServer = traffic.groups(
    () =>
      new Stalls(() => {
        traffic.hasDroppedGroups = true;
      }),
  );

  function judge(stall: Stall, run: readonly Stall[], company: readonly Stall[]): Episode<ServerStalled>[] {
    const waits = Evidence.of([stall.waits]);
    const server = waits.onlyServer;
    for (const { span } of run) waits.span.cover(span.start, span.end);
    const figures: ServerStalled = {
      code: 'server-stalled',
      stalls: run.map(({ span }) => span),
      allWaits: sum(run, (it) => it.waits.count),
      micros: stall.span.micros,
      hasEnded: stall.hasEnded,
      acknowledged: stall.acknowledged,
      orElse: otherReason(stall, company),
      heavyCall: stall.first?.heavyCall,
      company: [...new Set(company.flatMap((it) => [...it.waits.servers]))],
      repliesOfOthers: stall.repliesOfOthers,
      isOnlyServer: !traffic.servers.all.some(([{ spoke }, name]) => spoke && name !== server),
    };
    const filter = waits.widened(
      allOf(server !== undefined && equals('server', server), 'latency >= 1s'),
      ({ latencyUs = 0 }) => latencyUs >= 1e6,
    );
    // A request that the server lost goes on waiting after the stall.
    const lastSeen = most(run, ({ span }) => (span.end ? microsOf(span.end) : 0));
    const leftBaselineAt = waits.span.start && microsOf(waits.span.start);
    const subject = pointsToServer(figures, waits) ? { server } : {};
    return episodeOf(waits, 'error', subject, figures, filter).map((it) => ({ ...it, lastSeen, leftBaselineAt }));
  }

  return {
    codes: ['server-stalled'],
    explains: ['server-stalled', 'backup-ack-missing', 'slow-server', 'slow-requests', 'errors', ...RATES],
    explainsAtServer: [
      'server-left',
      'connect-failed',
      'deadlock',
      'lock-contention',
      ...WAITS,
      ...FAILURES,
      ...SYMPTOMS,
    ],
    accountsFor: ({ figures }, { evidence }) =>
      figures.stalls.some((stall) => stall.touches(evidence.span, NEAR_MICROS)) ? undefined : false,
    replaces: (own, other) =>
      WAITS.includes(other.figures.code) ? liesWithin(own.figures, other.evidence) : isSameSilence(own, other),
    longWait: (wait) => add(wait, (server) => byServer.of(server)),
    blindSpot: () => (Number.isNaN(traffic.now?.seconds) ? { of: 'times' } : undefined),
    conclude({ openWaits }) {
      const soFar = new Map(byServer.all.map(([stalls, server]) => [server, stalls.copy()]));
      for (const wait of openWaits)
        add(wait, (server) => soFar.get(server) ?? (soFar.set(server, new Stalls(() => {})).get(server) as Stalls));
      const runs = [...soFar.values()].flatMap(({ proven }) => runsOf(proven, EPISODE_GAP_MICROS));
      const all = runs.flat();
      // Of stalls at one time, the likeliest cause is the one that is most surely its server's own, and then the earliest.
      return runs
        .map((run) => ({ run, longest: run.reduce((a, b) => (b.span.micros > a.span.micros ? b : a)) }))
        .sort(({ longest: a }, { longest: b }) => b.ownWork - a.ownWork || byStart(a.span, b.span))
        .flatMap(({ run, longest }) => {
          const company = all.filter((it) => it.span.touches(longest.span) && !run.includes(it));
          return judge(longest, run, company);
        });
    },
  };
}
