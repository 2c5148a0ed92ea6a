import { microsBetween } from '../../capture/stream.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { requestOf } from '../case.ts';
import type { ConnectionLog } from '../connection-log.ts';
import { episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import { RATES, type Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';
import { unansweredBecause } from './support/unanswered-request.ts';

/** No idle timeout is shorter. */
const IDLE_MICROS = 1e6;
/** A reset that comes this soon after a request is TCP's answer to it, and not the program's. */
const AT_ONCE_MICROS = 100_000;

export interface ClosedWithoutAnswer {
  readonly code: 'closed-without-answer';
  /** `idle`: it was closed before the request came. `forgotten`: the first request after a rest was reset. */
  readonly how: 'waiting' | 'idle' | 'forgotten';
  /** The shortest time for which such a connection had been idle. */
  readonly idleMicros: number;
}

function closingOf(
  { request, connection: { closed } }: TrafficRecord,
  { serverSpoke }: ConnectionLog,
): Omit<ClosedWithoutAnswer, 'code'> {
  if (request && closed && serverSpoke) {
    const waited = microsBetween(request.at, closed.at);
    const idleMicros = microsBetween(serverSpoke, waited < 0 ? closed.at : request.at);
    if (idleMicros >= IDLE_MICROS && waited < 0) return { how: 'idle', idleMicros };
    if (idleMicros >= IDLE_MICROS && closed.how === 'reset' && waited < AT_ONCE_MICROS)
      return { how: 'forgotten', idleMicros };
  }
  return { how: 'waiting', idleMicros: 0 };
}

export function closedWithoutAnswer(traffic: TrafficState): Rule<ClosedWithoutAnswer> {
  const closings = traffic.groups((): { requests: Evidence; figures?: ClosedWithoutAnswer } => ({
    requests: new Evidence(),
  }));
  return {
    codes: ['closed-without-answer'],
    explainsAtServer: ['silence-before-close', 'connection-per-request', ...RATES],
    notice(record, connection) {
      if (unansweredBecause(record) !== 'server-closed') return;
      const { server, closed } = record.connection;
      const { how, idleMicros } = closingOf(record, connection);
      const group = closings.of(`${how} ${server}`, record.request?.at);
      const shortest = Math.min(idleMicros, group.figures?.idleMicros ?? idleMicros);
      group.figures = { code: 'closed-without-answer', how, idleMicros: shortest };
      const [said] = record.diagnostics;
      group.requests.add(requestOf(record), () => said && { text: said.text, code: said.code }).span.cover(closed?.at);
    },
    conclude: () =>
      closings
        .by(({ requests }) => requests.count)
        .flatMap(([{ requests, figures }]) =>
          figures ? episodeOf(requests, 'error', { server: requests.onlyServer }, figures) : [],
        ),
  };
}
