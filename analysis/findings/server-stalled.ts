import { allOf, equals } from '../../records/filter/compose.ts';
import { counted, formatCount, formatMicros } from '../../records/text/quantities.ts';
import { Evidence } from './support/evidence.ts';
import { Groups } from './support/groups.ts';
import { type Rule, SYMPTOMS } from './support/rule.ts';
import { type Stall, Stalls } from './support/stalls.ts';
import { TimeSpan } from './support/time-span.ts';
import type { TrafficState } from './support/traffic-state.ts';
import { listed } from './support/words.ts';

const MOST_REMEMBERED = 64;

/** Whether the process or its host stopped, and where to look next. */
function blame(stall: Stall, { unacknowledged }: Stalls): readonly [string, string] {
  if (unacknowledged.some((span) => span.touches(stall.span)))
    return [
      'Its TCP did not acknowledge them, so the host or the network stopped',
      'Check the host, and the network and firewalls on the way to it.',
    ];
  const ackWaits = [...stall.connections].map((it) => it.ending?.tcp?.longestUnacknowledgedUs[it.clientSide]);
  const pauses = "Look for a garbage collection, swapping or a blocked thread in the server's logs at that time.";
  const next =
    stall.waits.count > 1 && stall.hasPlainWaiter
      ? pauses
      : `${pauses} So few waiters may also have met a lock, or a slow store, that the capture does not show.`;
  return ackWaits.some((micros) => micros !== undefined && micros < stall.span.micros / 2)
    ? [
        `Its TCP acknowledged ${stall.waits.count === 1 ? 'it' : 'them'}, so the process paused, not the host or the network`,
        next,
      ]
    : ['The input does not show whether the process, its host or the network stopped', next];
}

export function serverStalled(traffic: TrafficState): Rule {
  const byServer = new Groups(() => new Stalls());
  const stalled = (): [Stalls, string | undefined][] => byServer.by(({ longest }) => longest?.span.micros ?? 0);

  function describeOthers(stall: Stall, server: string | undefined): string {
    const alike = stalled().filter(([{ longest }, name]) => name !== server && longest?.span.touches(stall.span));
    if (alike.length > 0) return `${listed(alike.map(([, name = '']) => name))} stalled too`;
    if (stall.repliesOfOthers > 0) return `the others went on and sent ${counted(stall.repliesOfOthers, 'answer')}`;
    return traffic.serving.some(([, name]) => name !== server)
      ? 'no other server was heard meanwhile'
      : 'no other server is in the capture';
  }

  return {
    code: 'server-stalled',
    explains: ['backup-ack-missing', 'slow-requests', 'errors'],
    explainsAtServer: ['server-left', 'connect-failed', 'deadlock', 'lock-contention', 'slow-query', ...SYMPTOMS],
    longWait(wait) {
      const { silence, request, record } = wait;
      if (silence && !request.traits.blocks) byServer.of(record.connection.server).in(silence).add(wait, silence);
    },
    notice({ transportEvent: event, at, connection }) {
      if (event?.topic !== 'unacknowledged' || event.from !== connection.clientSide) return;
      const { unacknowledged } = byServer.of(connection.server);
      const span = new TimeSpan().cover(at, { ...at, nanos: at.nanos - 1000 * event.micros });
      if (unacknowledged.push(span) > MOST_REMEMBERED) unacknowledged.sort((a, b) => b.micros - a.micros).pop();
    },
    notChecked: () =>
      Number.isNaN(traffic.now?.seconds) ? 'stalls, waits and slow queries, since the input has no times' : undefined,
    conclude: () =>
      stalled().flatMap(([stalls, server]) => {
        const { longest: stall, count, span } = stalls;
        if (!stall) return [];
        const waits = Evidence.of([stall.waits]);
        waits.span.cover(span.start, span.end);
        const length = `${stall.hasEnded ? '' : 'at least '}${formatMicros(stall.span.micros)}`;
        const repeats = count > 1 ? ` (the longest of ${formatCount(count)} stalls)` : '';
        const [verdict, next] = blame(stall, stalls);
        return waits.conclude(
          'error',
          `${waits.server} answered nothing for ${length}${repeats} while ${waits.counted('request')} waited; ${describeOthers(stall, server)}. ${verdict}`,
          next,
          waits.widened(
            allOf(server !== undefined && equals('server', server), 'latency >= 1s'),
            ({ latencyUs = 0 }) => latencyUs >= 1e6,
          ),
        );
      }),
  };
}
