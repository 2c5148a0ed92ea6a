import { microsBetween } from '../../capture/stream.ts';
import type { ConnectionLog } from '../connection-log.ts';
import { episodeOf, type Subject } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';
import { unansweredBecause } from './support/unanswered-request.ts';

/** Before a close by a server, or by a client that waits for a reply. */
const SILENCE_MICROS = 10e6;
/** Before a close by a client that waits for nothing. */
const IDLE_MICROS = 30e6;

export interface SilenceBeforeClose {
  readonly code: 'silence-before-close';
  /** Who was silent. With `both`, the client closed a connection on which it waited for nothing. */
  readonly silent: 'server' | 'client' | 'both';
}

/** A client to which several servers fell silent is what they share. */
function subjectOf(silent: SilenceBeforeClose['silent'], { onlyServer, onlyClient }: Evidence): Subject {
  if (silent === 'server' && onlyServer) return { server: onlyServer };
  return onlyClient ? { client: onlyClient } : onlyServer ? { server: onlyServer } : {};
}

export function silenceBeforeClose(traffic: TrafficState): Rule<SilenceBeforeClose> {
  const bySilent = traffic.groups(() => new Evidence());
  const waiting = new WeakSet<ConnectionLog>();
  return {
    codes: ['silence-before-close'],
    notice(record, connection) {
      if (unansweredBecause(record)) waiting.add(connection);
    },
    connectionEnded(connection, last) {
      const {
        info: { closed, ending },
        clientSpoke,
        serverSpoke,
      } = connection;
      const lastHeard = closed?.by === 'server' ? clientSpoke : (serverSpoke ?? clientSpoke);
      if (!closed || !lastHeard || ending?.tcp?.oneDirection) return;
      const micros = microsBetween(lastHeard, closed.at);
      const silent = closed.by === 'server' ? 'client' : waiting.has(connection) ? 'server' : 'both';
      if (!(micros >= (silent === 'both' ? IDLE_MICROS : SILENCE_MICROS))) return;
      bySilent
        .of(silent, closed.at)
        .add(last, () => ({ micros }))
        .span.cover(lastHeard, closed.at);
    },
    conclude: () =>
      bySilent.all.flatMap(([closes, name]) => {
        const silent = name as SilenceBeforeClose['silent'];
        const figures = { code: 'silence-before-close', silent } as const;
        return episodeOf(closes, silent === 'both' ? 'info' : 'warning', subjectOf(silent, closes), figures);
      }),
  };
}
