import { allOf, equals } from '../../records/filter/compose.ts';
import { formatMicros } from '../../records/text/quantities.ts';
import { Evidence } from './support/evidence.ts';
import { Groups } from './support/groups.ts';
import type { Rule } from './support/rule.ts';
import { callOf } from './support/words.ts';
export function slowRequests(): Rule {
  const byServer = new Groups(() => ({ waits: new Evidence(), longestMicros: 0, longest: '' }));
  return {
    codes: ['slow-requests'],
    longWait(wait) {
      const { record, request, micros, usualMicros } = wait;
      if (!wait.isAnswered || request.statement !== undefined || !wait.isLate || wait.showsStall) return;
      const state = byServer.of(record.connection.server);
      wait.addTo(state.waits);
      if (micros <= state.longestMicros) return;
      const usually = usualMicros === undefined ? '' : `, which usually takes ${formatMicros(usualMicros)}`;
      state.longestMicros = micros;
      state.longest = `${formatMicros(micros)} for ${callOf(record)}${usually}`;
    },
    conclude: () =>
      byServer
        .by(({ longestMicros }) => longestMicros)
        .flatMap(([{ waits, longest }, server]) =>
          waits.conclude(
            'warning',
            `${waits.server} took a second or more over ${waits.counted('request')} while it answered others, at most ${longest}`,
            'They waited for something behind that server: another member, a store, or a lock that the capture does not show.',
            allOf(server !== undefined && equals('server', server), 'latency >= 1s'),
          ),
        ),
  };
}
