import { requestOf } from '../case.ts';
import { EvidenceGroups } from './support/groups.ts';
import type { Rule } from './support/rule.ts';
import { unansweredBecause } from './support/unanswered-request.ts';
export function closedWithoutAnswer(): Rule {
  const byServer = new EvidenceGroups();
  return {
    codes: ['closed-without-answer'],
    notice(record) {
      if (unansweredBecause(record) !== 'server-closed') return;
      const { server, closed } = record.connection;
      byServer
        .of(server)
        .add(requestOf(record), () => record.diagnostics[0]?.text)
        .span.cover(closed?.at);
    },
    conclude: () =>
      byServer.largestFirst.flatMap(([requests]) =>
        requests.conclude(
          'error',
          `${requests.server} closed the connection on ${requests.counted('request')} without answering, first on ${requests.firstCall}`,
          "Read the server's log at that time. Servers hang up when they stop, and on a request that they cannot parse, as when they expect TLS.",
        ),
      ),
  };
}
