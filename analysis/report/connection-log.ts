import { microsBetween } from '../../capture/stream.ts';
import type { Facts } from '../../dissectors/engine/message.ts';
import type { ConnectionInfo } from '../connection-info.ts';
import type { Counter } from './counter.ts';
import { Watch } from './findings/watch.ts';
import type { OperationCounter } from './operations.ts';
import type { ConnectionRow } from './report.ts';

/** A connection while it is open. */
export class ConnectionLog {
  /** Of the records that passed the filter: how many were messages, and the last one's number. */
  messages = 0;
  lastRecord: number | undefined;
  software: Facts['client'];
  /** Where its traffic is counted. They are looked up once the roles of its ends are known. */
  server: Counter | undefined;
  client: Counter | undefined;
  /** Those of its latest record, which the next one is likely to share. */
  operation: OperationCounter | undefined;
  target: Counter | undefined;
  targetName: string | undefined;
  readonly watch = new Watch();

  constructor(readonly info: ConnectionInfo) {}

  row(): ConnectionRow {
    const { conn, client, server, protocol, opened, latest, closed, ending, ...info } = this.info;
    const duration = Math.max(microsBetween(opened, latest), microsBetween(opened, closed?.at ?? latest));
    return {
      conn,
      client,
      server,
      protocol,
      clientName: this.software?.name,
      clientVersion: this.software?.version,
      messages: this.messages,
      bytes: info.clientBytes + info.serverBytes,
      missingBytes: info.missingBytes,
      durationUs: Number.isNaN(duration) ? undefined : duration,
      longestSilenceUs: info.longestSilenceUs,
      closedBy: closed?.by,
      closedHow: closed?.how,
      retransmissions: ending?.tcp?.retransmissions,
      zeroWindows: ending?.tcp?.zeroWindows,
      encrypted: info.encrypted || undefined,
    };
  }
}

/** A client's port differs with each connection, so clients go by their address. */
export function hostOf(endpoint: string): string {
  return endpoint.slice(0, endpoint.lastIndexOf(':')).replace(/^\[|\]$/g, '');
}
