import { microsBetween } from '../../capture/stream.ts';
import { formatMicros } from '../../records/text/quantities.ts';
import type { ConnectionLog } from '../connection-log.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
import { unansweredBecause } from './support/unanswered-request.ts';

/** Before a close by a server, or by a client that waits for a reply. */
const SILENCE_MICROS = 10e6;
/** Before a close by a client that waits for nothing. */
const IDLE_MICROS = 30e6;

export function silenceBeforeClose(): Rule {
  const silentServers = new Evidence();
  const silentClients = new Evidence();
  const idleClients = new Evidence();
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
      const evidence = closed.by === 'server' ? silentClients : waiting.has(connection) ? silentServers : idleClients;
      if (micros >= (evidence === idleClients ? IDLE_MICROS : SILENCE_MICROS))
        evidence.add(last, () => formatMicros(micros)).span.cover(lastHeard, closed.at);
    },
    conclude: () => [
      ...silentServers.conclude(
        'warning',
        `${silentServers.client} closed ${silentServers.counted('connection')} on which ${silentServers.server} had gone silent, the first after ${silentServers.first}`,
        'This is how a heartbeat or request timeout looks. Look for long pauses on the server, and for a firewall that drops packets.',
      ),
      ...silentClients.conclude(
        'warning',
        `${silentClients.server} closed ${silentClients.counted('connection')} on which ${silentClients.client} had gone silent, the first after ${silentClients.first}`,
        "This is how a heartbeat timeout looks. Set the client's heartbeat interval below the server's idle timeout.",
      ),
      ...idleClients.conclude(
        'info',
        `${idleClients.client} closed ${idleClients.counted('connection')} to ${idleClients.server} after a silence, the first after ${idleClients.first}`,
        'A pool that drops idle connections does this. If none is meant to, check the heartbeat settings.',
      ),
    ],
  };
}
