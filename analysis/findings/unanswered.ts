import { Evidence } from './support/evidence.ts';
import type { Rule, TrafficClock } from './support/rule.ts';
import { unansweredBecause } from './support/unanswered-request.ts';

export function unanswered(clock: TrafficClock): Rule {
  const requests = new Evidence();
  return {
    code: 'unanswered',
    notice(record) {
      if (unansweredBecause(record, clock) === 'no-reply')
        requests.add(record.request?.n, record.connection.conn, () => `${record.op}`);
    },
    conclude: () =>
      requests.conclude(
        'warning',
        `${requests.counted('request')} got no reply, first ${requests.first}`,
        "Compare the wait with the client's timeout, and look for a stalled server or a request that it drops.",
        'kind == notice && request',
      ),
  };
}
