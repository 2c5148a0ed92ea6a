import { equals } from '../../records/filter/compose.ts';
import { EvidenceGroups } from './support/groups.ts';
import type { Rule } from './support/rule.ts';

const FEWEST_CONNECTIONS = 10;
/** With the handshake, and what client libraries ask on their own. */
const MOST_REQUESTS = 10;

export function connectionPerRequest(): Rule {
  const byHost = new EvidenceGroups();
  return {
    codes: ['connection-per-request'],
    connectionEnded({ info: { clientHost, fromStart, opened, closed, ending }, requests, keyedRequests }, last) {
      if (!clientHost || !fromStart || !closed || ending?.tcp?.oneDirection) return;
      if (keyedRequests === 1 && requests <= MOST_REQUESTS) byHost.of(clientHost).add(last).span.cover(opened);
    },
    conclude: () =>
      byHost.largestFirst
        .filter(([{ count }]) => count >= FEWEST_CONNECTIONS)
        .flatMap(([connections, host = '']) =>
          connections.conclude(
            'warning',
            `${host} opened ${connections.counted('connection')} for one request each`,
            'Keep one client for the life of the program.',
            equals('client', host),
          ),
        ),
  };
}
