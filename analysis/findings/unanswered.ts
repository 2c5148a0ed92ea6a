import { microsBetween } from '../../capture/stream.ts';
import { formatMicros } from '../../records/text/quantities.ts';
import { requestOf } from '../case.ts';
import { Evidence } from './support/evidence.ts';
import { Groups } from './support/groups.ts';
import type { Rule } from './support/rule.ts';
import { unansweredBecause, unansweredUntil } from './support/unanswered-request.ts';
export function unanswered(): Rule {
  const byServer = new Groups(() => ({ requests: new Evidence(), longestMicros: 0 }));
  return {
    codes: ['unanswered'],
    notice(record) {
      const until = unansweredBecause(record) === 'no-reply' && unansweredUntil(record);
      if (!until) return;
      const state = byServer.of(record.connection.server);
      const request = requestOf(record);
      state.longestMicros = Math.max(state.longestMicros, microsBetween(request.at, until) || 0);
      state.requests.add(request, () => record.diagnostics[0]?.text).span.cover(until);
    },
    conclude: () =>
      byServer
        .by(({ requests }) => requests.count)
        .flatMap(([{ requests, longestMicros }]) =>
          requests.conclude(
            'warning',
            `${requests.counted('request')} to ${requests.server} got no reply${longestMicros > 0 ? ` in up to ${formatMicros(longestMicros)}` : ''}, first ${requests.firstCall}`,
            "Compare the wait with the client's timeout, and look for a stalled server, a lock that was taken before the capture began, or a request that the server drops.",
            `kind == notice && request || ${requests.recordFilter}`,
          ),
        ),
  };
}
