import { Evidence } from './support/evidence.ts';
import type { Rule, TrafficClock } from './support/rule.ts';
import { unansweredBecause } from './support/unanswered-request.ts';

export function closedWithoutAnswer(clock: TrafficClock): Rule {
  const requests = new Evidence();
  return {
    code: 'closed-without-answer',
    notice(record) {
      if (unansweredBecause(record, clock) === 'server-closed')
        requests.add(record.request?.n, record.connection.conn, () => `${record.op}`);
    },
    conclude: () =>
      requests.conclude(
        'error',
        `The server closed the connection on ${requests.counted('request')} without answering, first on ${requests.first}`,
        "Read the server's log at that time. Servers hang up on a request that they cannot parse, and when they stop.",
      ),
  };
}
