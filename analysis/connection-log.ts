import { microsBetween, type Timestamp } from '../capture/stream.ts';
import type { Facts } from '../dissectors/engine/message.ts';
import type { ConnectionInfo } from '../records/connection-info.ts';
import type { TrafficRecord } from '../records/record.ts';
import type { Counter } from './counts/counter.ts';
import type { OperationCounter } from './counts/operations.ts';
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
  /** Whatever the filter: what has passed, and when each side last sent a message. */
  requests = 0;
  keyedRequests = 0;
  responses = 0;
  clientSpoke: Timestamp | undefined;
  serverSpoke: Timestamp | undefined;

  constructor(readonly info: ConnectionInfo) {}

  note({ kind, at, message }: TrafficRecord): void {
    if (kind === 'request') {
      this.requests++;
      if (message.key !== undefined || message.facts?.entries) this.keyedRequests++;
      this.clientSpoke = at;
    } else if (kind !== 'notice') {
      if (kind === 'response') this.responses++;
      this.serverSpoke = at;
    }
  }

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
