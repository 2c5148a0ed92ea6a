import { microsAfter, microsBetween } from '../../capture/stream.ts';
import { allOf, equals } from '../../records/filter/compose.ts';
import { counted, formatCount, formatMicros } from '../../records/text/quantities.ts';
import { type Conclusion, Evidence } from './support/evidence.ts';
import { Groups } from './support/groups.ts';
import { type Rule, SYMPTOMS } from './support/rule.ts';
import { OWN_WORK, type Stall, Stalls } from './support/stalls.ts';
import { TimeSpan } from './support/time-span.ts';
import type { TrafficState } from './support/traffic-state.ts';
import { listed } from './support/words.ts';

const MOST_REMEMBERED = 64;

const PAUSES = "Look for a garbage collection, swapping or a blocked thread in the server's logs at that time.";

type Verdict = readonly [text: string, next: string];

/** Whether the process or its host stopped, and where to look next. `company` is the other servers' stalls at that time. */
function blame(stall: Stall, { unacknowledged }: Stalls, company: readonly Stall[]): Verdict {
  if (unacknowledged.some((span) => span.touches(stall.span)))
    return [
      'Its TCP did not acknowledge them, so the host or the network stopped',
      'Check the host, and the network and firewalls on the way to it.',
    ];
  const ackWaits = [...stall.connections].map((it) => it.ending?.tcp?.longestUnacknowledgedUs[it.clientSide]);
  if (!ackWaits.some((micros) => micros !== undefined && micros < stall.span.micros / 2))
    return ['The input does not show whether the process, its host or the network stopped', PAUSES];
  const [orElse, next] = otherReason(stall, company) ?? [', not the host or the network', PAUSES];
  return [`Its TCP acknowledged ${stall.waits.count === 1 ? 'it' : 'them'}, so the process paused${orElse}`, next];
}

/** What else than a pause the traffic leaves open. */
function otherReason({ ownWork, first, waits }: Stall, company: readonly Stall[]): Verdict | undefined {
  if (company.some((other) => other.ownWork >= ownWork))
    return [
      ', or waited for another server',
      `${PAUSES} If no server paused, look at the network between them and at what they share.`,
    ];
  if (first?.heavyCall && ownWork !== OWN_WORK.sure)
    return [`, or was busy with ${first.heavyCall}, which waited first`, `See what that call does. ${PAUSES}`];
  if (ownWork === OWN_WORK.unsure) return [', or waited for a lock or another server', PAUSES];
  return waits.count === 1 && ownWork !== OWN_WORK.sure ? [', or was slow over that one request', PAUSES] : undefined;
}

/** Of stalls at one time, the likeliest cause is the one that is most surely its server's own, and then the earliest. */
function causeFirst(a: Stall, b: Stall): number {
  return b.ownWork - a.ownWork || (a.span.start && b.span.start ? microsBetween(b.span.start, a.span.start) : 0);
}

export function serverStalled(traffic: TrafficState): Rule {
  const byServer = new Groups(() => new Stalls());

  function describeOthers(stall: Stall, server: string | undefined, company: readonly Stall[]): string {
    if (company.length > 0) return `${listed(company.map(({ waits }) => waits.server))} stalled too`;
    if (stall.repliesOfOthers > 0) return `the others went on and sent ${counted(stall.repliesOfOthers, 'answer')}`;
    return traffic.servers.all.some(([{ spoke }, name]) => spoke && name !== server)
      ? 'no other server was heard meanwhile'
      : 'no other server is in the capture';
  }

  function judge(stall: Stall, stalls: Stalls, server: string | undefined, company: readonly Stall[]): Conclusion[] {
    const { count, span } = stalls;
    const waits = Evidence.of([stall.waits]);
    waits.span.cover(span.start, span.end);
    const length = `${stall.hasEnded ? '' : 'at least '}${formatMicros(stall.span.micros)}`;
    const repeats = count > 1 ? ` (the longest of ${formatCount(count)} stalls)` : '';
    const [verdict, next] = blame(stall, stalls, company);
    return waits.conclude(
      'error',
      `${waits.server} answered nothing for ${length}${repeats} while ${waits.counted('request')} waited; ${describeOthers(stall, server, company)}. ${verdict}`,
      next,
      waits.widened(
        allOf(server !== undefined && equals('server', server), 'latency >= 1s'),
        ({ latencyUs = 0 }) => latencyUs >= 1e6,
      ),
    );
  }

  return {
    codes: ['server-stalled'],
    explains: ['server-stalled', 'backup-ack-missing', 'slow-server', 'slow-requests', 'errors'],
    explainsAtServer: [
      'server-left',
      'connect-failed',
      'packet-loss',
      'deadlock',
      'lock-contention',
      'slow-query',
      ...SYMPTOMS,
    ],
    longWait(wait) {
      const { silence, request, record } = wait;
      if (silence && !request.traits.blocks) byServer.of(record.connection.server).in(silence).add(wait, silence);
    },
    notice({ transportEvent: event, at, connection }) {
      if (event?.topic !== 'unacknowledged' || event.from !== connection.clientSide) return;
      const { unacknowledged } = byServer.of(connection.server);
      const span = new TimeSpan().cover(at, microsAfter(at, -event.micros));
      if (unacknowledged.push(span) > MOST_REMEMBERED) unacknowledged.sort((a, b) => b.micros - a.micros).pop();
    },
    blindSpot: () => (Number.isNaN(traffic.now?.seconds) ? { of: 'times' } : undefined),
    conclude() {
      const stalled = byServer.all
        .flatMap(([stalls, server]) => (stalls.longest ? [{ stall: stalls.longest, stalls, server }] : []))
        .sort((a, b) => causeFirst(a.stall, b.stall));
      return stalled.flatMap(({ stall, stalls, server }) => {
        const company = stalled.map((it) => it.stall).filter((it) => it !== stall && it.span.touches(stall.span));
        return judge(stall, stalls, server, company);
      });
    },
  };
}
