import { clientFilter } from '../../records/filter/compose.ts';
import { familyOf } from '../../records/service-names.ts';
import { episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

const FEWEST_CONNECTIONS = 10;
/** With the handshake, and what client libraries ask on their own. */
const MOST_REQUESTS = 10;

export function connectionPerRequest(traffic: TrafficState): Rule {
  const byHost = traffic.groups(() => new Evidence());
  const code = 'connection-per-request';
  return {
    codes: [code],
    explainsAtClient: ['rate-rise'],
    connectionEnded(
      { info: { clientHost, service = '', isSeenWhole, opened, closed, ending }, requests, keyedRequests },
      last,
    ) {
      if (!clientHost || !isSeenWhole || !closed || ending?.tcp?.oneDirection) return;
      if (keyedRequests === 1 && requests <= MOST_REQUESTS)
        byHost
          .of(`${clientHost} ${familyOf(service)}`, closed.at)
          .add(last)
          .span.cover(opened);
    },
    conclude: () =>
      byHost
        .by(({ count }) => count)
        .filter(([{ count }]) => count >= FEWEST_CONNECTIONS)
        .flatMap(([connections]) =>
          episodeOf(connections, 'warning', connections.sender, { code }, clientFilter(connections.sender)),
        ),
  };
}
