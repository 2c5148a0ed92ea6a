import { hostOf } from '../../records/connection-info.ts';
import { equals } from '../../records/filter/compose.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';

const FEWEST_CONNECTIONS = 10;
/** With the handshake, and what client libraries ask on their own. */
const MOST_REQUESTS = 10;
const MOST_HOSTS = 1000;

export function connectionPerRequest(): Rule {
  const byHost = new Map<string, Evidence>();
  return {
    code: 'connection-per-request',
    connectionEnded({ info: { conn, client, fromStart, closed, ending }, requests, keyedRequests, lastRecord }) {
      if (!client || !fromStart || !closed || ending?.tcp?.oneDirection) return;
      if (keyedRequests !== 1 || requests > MOST_REQUESTS) return;
      const host = hostOf(client);
      if (!byHost.has(host) && byHost.size < MOST_HOSTS) byHost.set(host, new Evidence());
      byHost.get(host)?.add(lastRecord, conn);
    },
    conclude() {
      const [host, worst] = [...byHost].sort(([, a], [, b]) => b.count - a.count)[0] ?? [];
      if (!host || !worst || worst.count < FEWEST_CONNECTIONS) return undefined;
      const text = `${host} opened ${worst.counted('connection')} for one request each`;
      return worst.conclude('warning', text, 'Keep one client for the life of the program.', equals('client', host));
    },
  };
}
