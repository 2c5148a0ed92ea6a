import type { ConnectionInfo } from '../../records/connection-info.ts';
import { STREAM } from '../../records/problems.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { formatCount } from '../../records/text/quantities.ts';
import type { Case } from '../case.ts';
import type { ConnectionLog } from '../connection-log.ts';
import { Evidence } from './support/evidence.ts';
import { Groups } from './support/groups.ts';
import { type Rule, SYMPTOMS } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

const CHECK_PORT = "Check the port in the client's settings against the one on which the server takes clients.";
const CHECK_TLS = 'Turn TLS on at both ends or at neither.';

export function wrongProtocol(traffic: TrafficState): Rule {
  const byMismatch = new Groups(() => ({ connections: new Evidence(), next: CHECK_PORT }));
  /** By server and protocol. They are judged at the end, when it is known what the server does speak. */
  const unanswered = new Groups(() => ({ connections: new Evidence(), protocol: '', wasRejected: false }));
  const told = new WeakSet<ConnectionInfo>();

  function add(record: TrafficRecord, text: string, next: string): void {
    const mismatch = byMismatch.of(`${record.connection.server} ${text}`);
    mismatch.next = next;
    mismatch.connections.add(record, () => text).span.cover(record.connection.opened);
    told.add(record.connection);
  }

  function noteIfUnanswered({ info, responses }: ConnectionLog, last: Case): void {
    const { fromStart, decoded, protocol, clientBytes, serverBytes, closed, ending } = info;
    const isSilent = decoded ? responses === 0 : protocol === 'tls' && serverBytes === 0;
    if (!fromStart || !isSilent || !closed || clientBytes === 0 || ending?.tcp?.oneDirection || told.has(info)) return;
    const state = unanswered.of(`${info.server} ${protocol}`);
    state.protocol = protocol;
    state.wasRejected ||= closed.by === 'server';
    state.connections.add(last).span.cover(info.opened, closed.at);
  }

  const opening = ({ client, server, count }: Evidence): string =>
    `${client} reached ${server} with the wrong protocol${count > 1 ? `, ${formatCount(count)} times` : ''}`;

  return {
    codes: ['wrong-protocol'],
    explainsAtServer: ['tls-failed', 'malformed', ...SYMPTOMS],
    notice(record) {
      const {
        transportEvent: event,
        diagnostics: [diagnostic],
      } = record;
      if (diagnostic?.code === STREAM.wrongProtocol.code) add(record, diagnostic.text, CHECK_PORT);
      else if (event?.topic === 'tls-alert' && event.found === 'plain-client')
        add(
          record,
          `the server expects TLS and answered with the alert ${event.name}, but the client speaks none`,
          CHECK_TLS,
        );
    },
    connectionEnded: noteIfUnanswered,
    undecodedEnded: noteIfUnanswered,
    conclude: () => [
      ...byMismatch
        .by(({ connections }) => connections.count)
        .flatMap(([{ connections, next }]) =>
          connections.conclude('error', `${opening(connections)}: ${connections.first}`, next),
        ),
      ...unanswered
        .by(({ connections }) => connections.count)
        .flatMap(([{ connections, protocol, wasRejected }]) => {
          const spoken = traffic.servers.get(connections.examples[0]?.server)?.protocol;
          const isTls = protocol === 'tls';
          if (spoken !== undefined && spoken !== protocol) {
            const text = `the client speaks ${isTls ? 'TLS' : protocol} and got no answer, but the server speaks ${isTls ? 'plain ' : ''}${spoken} to others`;
            return connections.conclude('error', `${opening(connections)}: ${text}`, isTls ? CHECK_TLS : CHECK_PORT);
          }
          if (!isTls) return [];
          const ending = wasRejected ? 'closed' : 'stayed silent on';
          const text = `${connections.server} ${ending} ${connections.counted('connection')} of ${connections.client} without answering the TLS hello, as a server without TLS does`;
          return connections.conclude('warning', text, CHECK_TLS);
        }),
    ],
  };
}
