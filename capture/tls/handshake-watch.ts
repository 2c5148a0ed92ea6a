import type { Side, Timestamp, TlsHandshake, TransportEvent } from '../stream.ts';
import { readAlert } from './alerts.ts';
import { RECORD_HEADER_SIZE } from './keys.ts';
import { findSuite } from './suites.ts';
import { CONTENT } from './tls-connection.ts';

/** An encrypted alert is longer. */
export const CLEAR_ALERT_SIZE = RECORD_HEADER_SIZE + 2;

/** In the record of a server's hello: the length of the session id, which the cipher suite follows. */
const SESSION_ID_AT = RECORD_HEADER_SIZE + 38;
const UP_TO_SUITE = SESSION_ID_AT + 1 + 32 + 2;

class Direction {
  /** The beginning of the current record, and how much of it is still to come. */
  readonly head = Buffer.alloc(UP_TO_SUITE);
  seen = 0;
  left = 0;
}

/** What the record headers of a handshake tell without any key: its alerts, and whether it was finished. */
export class HandshakeWatch {
  outcome: TlsHandshake | undefined;
  sawAlert = false;
  /** Known once the server has answered. */
  private canDecrypt: boolean | undefined;
  private readonly directions = [new Direction(), new Direction()] as const;

  constructor(
    private readonly clientSide: Side,
    private readonly report: (event: TransportEvent, at: Timestamp) => void,
  ) {}

  data(side: Side, bytes: Buffer, at: Timestamp): void {
    const direction = this.directions[side];
    const { head } = direction;
    for (let offset = 0; offset < bytes.length && !this.outcome; ) {
      const size = Math.min(bytes.length - offset, direction.left || RECORD_HEADER_SIZE - direction.seen);
      if (direction.seen < head.length) bytes.copy(head, direction.seen, offset, offset + size);
      offset += size;
      direction.seen += size;
      if (direction.seen < RECORD_HEADER_SIZE) return;
      direction.left = RECORD_HEADER_SIZE + head.readUInt16BE(3) - direction.seen;
      if (direction.left > 0) continue;
      this.record(side, head, direction.seen, at);
      direction.seen = 0;
    }
  }

  private record(side: Side, head: Buffer, size: number, at: Timestamp): void {
    if (head[0] === CONTENT.alert && size === CLEAR_ALERT_SIZE) {
      const alert = readAlert(side, head.subarray(RECORD_HEADER_SIZE, size), 'clear');
      if (alert) this.report(alert, at);
      this.sawAlert ||= alert !== undefined;
    } else if (side !== this.clientSide) {
      if (head[0] === CONTENT.handshake) this.canDecrypt ??= hasKnownSuite(head);
    } else if (head[0] === CONTENT.data && this.canDecrypt !== undefined)
      this.outcome = this.canDecrypt ? 'whole' : 'unsupported-cipher';
  }
}

function hasKnownSuite(serverHello: Buffer): boolean {
  const at = SESSION_ID_AT + 1 + (serverHello[SESSION_ID_AT] as number);
  return at + 2 <= serverHello.length && findSuite(serverHello.readUInt16BE(at)) !== undefined;
}
