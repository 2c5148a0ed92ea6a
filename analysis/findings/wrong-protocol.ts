import type { ConnectionInfo } from '../../records/connection-info.ts';
import { STREAM } from '../../records/problems.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Case } from '../case.ts';
import type { ConnectionLog } from '../connection-log.ts';
import { episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import { misconfiguredEnd } from './support/misconfigured.ts';
import { type Rule, SYMPTOMS } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

/** What showed it: a greeting of another protocol, a TLS server's alert, or silence from a server that answers others. */
type Mismatch =
  | { readonly sign: 'greeting' | 'tls-alert' }
  | { readonly sign: 'silence'; readonly protocol: string; readonly spoken?: string; readonly wasRejected: boolean };

export type WrongProtocol = { readonly code: 'wrong-protocol' } & Mismatch;

export function wrongProtocol(traffic: TrafficState): Rule<WrongProtocol> {
  const byMismatch = traffic.groups(() => ({ connections: new Evidence(), isTls: false }));
  /** By server and protocol. They are judged at the end, when it is known what the server does speak. */
  const unanswered = traffic.groups(() => ({ connections: new Evidence(), protocol: '', wasRejected: false }));
  const told = new WeakSet<ConnectionInfo>();

  function add(record: TrafficRecord, text: string, isTls: boolean): void {
    const mismatch = byMismatch.of(`${record.connection.server} ${text}`, record.at);
    mismatch.isTls = isTls;
    mismatch.connections.add(record, () => text).span.cover(record.connection.opened);
    told.add(record.connection);
  }

  function noteIfUnanswered({ info, responses }: ConnectionLog, last: Case): void {
    const { fromStart, decoded, protocol, clientBytes, serverBytes, closed, ending } = info;
    const isSilent = decoded ? responses === 0 : protocol === 'tls' && serverBytes === 0;
    if (!fromStart || !isSilent || !closed || clientBytes === 0 || ending?.tcp?.oneDirection || told.has(info)) return;
    const state = unanswered.of(`${info.server} ${protocol}`, closed.at);
    state.protocol = protocol;
    state.wasRejected ||= closed.by === 'server';
    state.connections.add(last).span.cover(info.opened, closed.at);
  }

  return {
    codes: ['wrong-protocol'],
    explainsAtServer: ['tls-failed', 'malformed', ...SYMPTOMS],
    notice(record) {
      const {
        transportEvent: event,
        diagnostics: [diagnostic],
      } = record;
      if (diagnostic?.code === STREAM.wrongProtocol.code) add(record, diagnostic.text, false);
      else if (event?.topic === 'tls-alert' && event.found === 'plain-client') add(record, event.name, true);
    },
    connectionEnded: noteIfUnanswered,
    undecodedEnded: noteIfUnanswered,
    conclude: () => [
      ...byMismatch
        .by(({ connections }) => connections.count)
        .flatMap(([{ connections, isTls }]) =>
          episodeOf<WrongProtocol>(connections, 'error', misconfiguredEnd(connections), {
            code: 'wrong-protocol',
            sign: isTls ? 'tls-alert' : 'greeting',
          }),
        ),
      ...unanswered
        .by(({ connections }) => connections.count)
        .flatMap(([{ connections, protocol, wasRejected }]) => {
          const spoken = traffic.servers.get(connections.examples[0]?.server)?.protocol;
          const speaksAnother = spoken !== undefined && spoken !== protocol;
          if (!speaksAnother && protocol !== 'tls') return [];
          return episodeOf<WrongProtocol>(
            connections,
            speaksAnother ? 'error' : 'warning',
            misconfiguredEnd(connections),
            {
              code: 'wrong-protocol',
              sign: 'silence',
              protocol,
              spoken: speaksAnother ? spoken : undefined,
              wasRejected,
            },
          );
        }),
    ],
  };
}
