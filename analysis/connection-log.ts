import type { Side } from '../capture/stream.ts';
import { microsBetween, otherSide, type Timestamp } from '../capture/stream.ts';
import type { Software } from '../dissectors/engine/message.ts';
import type { ConnectionInfo } from '../records/connection-info.ts';
import type { TrafficRecord } from '../records/record.ts';
import type { ConnectionRow } from './report.ts';
import type { ServerLog } from './server-log.ts';

/** A connection while it is open. */
export class ConnectionLog {
  /** Of the records that passed the filter: how many were messages, and the last one's number and time. */
  messages = 0;
  lastRecord: number | undefined;
  lastRecordAt: Timestamp | undefined;
  software: Software | undefined;
  clientId: string | undefined;
  /** Its protocol, client host and server as one name, once the roles of its ends are known. */
  ends: string | undefined;
  /** The service that `ends` was made for. A login may come after other messages. */
  service: string | undefined;
  serverLog: ServerLog | undefined;
  /** Whatever the filter: what has passed, and when each side last sent a message. */
  requests = 0;
  keyedRequests = 0;
  responses = 0;
  messageBytes = 0;
  clientSpoke: Timestamp | undefined;
  serverSpoke: Timestamp | undefined;
  /** Whether the latest request asked for data, and if not, when one last did. */
  private isInUse = false;
  private usedBefore: Timestamp | undefined;

  constructor(readonly info: ConnectionInfo) {}

  /** When the client last asked for data, which a library does not do merely to stay connected. */
  get used(): Timestamp | undefined {
    return this.isInUse ? this.clientSpoke : this.usedBefore;
  }

  noteRequest({ at, size = 0, message: { key, target, statement, facts } }: TrafficRecord): void {
    const isUse = key !== undefined || target !== undefined || statement !== undefined;
    if (!isUse) this.usedBefore = this.used;
    this.isInUse = isUse;
    this.clientSpoke = at;
    this.messageBytes += size;
    this.requests++;
    if (key !== undefined || facts?.entries) this.keyedRequests++;
    if (facts?.clientId) this.clientId = facts.clientId;
  }

  /** A response or an event. */
  noteFromServer({ at, size = 0 }: TrafficRecord): void {
    this.serverSpoke = at;
    this.messageBytes += size;
  }

  row(): ConnectionRow {
    const { conn, client, server, protocol, opened, latest, closed, ending, ...info } = this.info;
    const duration = Math.max(microsBetween(opened, latest), microsBetween(opened, closed?.at ?? latest));
    const { alsoSeenAs, clientSide } = this.info;
    const serverSide = otherSide(clientSide);
    const tcp = ending?.tcp;
    // A FIN may answer one in the direction that was not captured.
    const firstClose = tcp?.oneDirection && closed?.how === 'fin' ? undefined : closed;
    const silenceOf = (side: Side, bytes: number): number | undefined =>
      Number.isNaN(duration) || (tcp?.oneDirection && bytes === 0) ? undefined : info.silenceUs[side];
    return {
      conn,
      client,
      server,
      alsoSeenAs: alsoSeenAs.length > 0 ? alsoSeenAs : undefined,
      protocol,
      name: info.clientName,
      clientName: this.software?.name,
      clientVersion: this.software?.version,
      messages: this.messages,
      bytes: info.clientBytes + info.serverBytes,
      missingBytes: info.missingBytes,
      durationUs: Number.isNaN(duration) ? undefined : duration,
      connectUs: tcp?.connectUs,
      connectFailure: tcp?.connectFailure,
      longestSilenceUs: info.longestSilenceUs,
      clientSilenceUs: silenceOf(clientSide, info.clientBytes),
      serverSilenceUs: silenceOf(serverSide, info.serverBytes),
      clientUnacknowledgedUs: tcp?.longestUnacknowledgedUs[clientSide],
      serverUnacknowledgedUs: tcp?.longestUnacknowledgedUs[serverSide],
      closedBy: closed && closed.how === info.cutByTap ? 'tap' : firstClose?.by,
      closedHow: firstClose?.how,
      retransmissions: tcp?.retransmissions,
      duplicateBytes: tcp?.duplicateBytes,
      zeroWindows: tcp?.zeroWindows,
      encrypted: info.encrypted || undefined,
      tlsAlerts: info.tlsAlerts.length > 0 ? [...info.tlsAlerts] : undefined,
    };
  }
}
