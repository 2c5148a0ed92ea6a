import type { ConnectionSink, Ending, Gap, Opening, Side, StreamSink, Timestamp, TransportEvent } from '../stream.ts';
import type { KeyLog } from './key-log.ts';
import type { SecretWait } from './secret-wait.ts';
import { CONTENT, HANDSHAKE, TlsConnection } from './tls-connection.ts';

/** The record header, and the type of the handshake message in it. */
const TELLING_BYTES = 6;

/** Stands between TCP and its reader. It decrypts what the key log allows, and passes everything else on as it is. */
export class TlsStage implements StreamSink {
  constructor(
    private readonly sink: StreamSink,
    private readonly keyLog: KeyLog,
    /** Without it, a secret that is missing when it is needed is missing for good. */
    private readonly wait?: SecretWait,
  ) {}

  open(opening: Opening, at: Timestamp): ConnectionSink {
    return new Gate(this.sink.open(opening, at), this.keyLog, this.wait);
  }
}

class Gate implements ConnectionSink {
  private decided = false;
  private head: { readonly side: Side; readonly bytes: Buffer; readonly at: Timestamp } | undefined;
  private tls: TlsConnection | undefined;

  constructor(
    private readonly sink: ConnectionSink,
    private readonly keyLog: KeyLog,
    private readonly wait: SecretWait | undefined,
  ) {}

  data(side: Side, bytes: Buffer, start: number, end: number, at: Timestamp): void {
    if (this.head && this.head.side !== side) this.decide();
    if (!this.decided && !this.head)
      this.decided = !this.keyLog.inUse || (bytes[start] !== CONTENT.handshake && bytes[start] !== CONTENT.data);
    if (this.tls) this.decrypt(this.tls, side, bytes.subarray(start, end), at);
    else if (this.decided) this.sink.data(side, bytes, start, end, at);
    else {
      this.head = { side, at, bytes: Buffer.concat([this.head?.bytes ?? Buffer.alloc(0), bytes.subarray(start, end)]) };
      if (this.head.bytes.length >= TELLING_BYTES) this.decide();
    }
  }

  gap(side: Side, gap: Gap, at: Timestamp): void {
    this.decide();
    this.inTurn(() => (this.tls ?? this.sink).gap(side, gap, at));
  }

  close(side: Side, how: 'fin' | 'reset', at: Timestamp): void {
    this.decide();
    this.inTurn(() => this.sink.close(side, how, at));
  }

  transportEvent(transportEvent: TransportEvent, at: Timestamp): void {
    this.inTurn(() => this.sink.transportEvent(transportEvent, at));
  }

  secured(): void {
    this.sink.secured();
  }

  end(ending: Ending, at: Timestamp): void {
    this.decide();
    this.inTurn(() => {
      this.tls?.finish(at);
      this.sink.end(ending, at);
    });
  }

  private decrypt(tls: TlsConnection, side: Side, bytes: Buffer, at: Timestamp): void {
    if (tls.wanted) {
      // A view would keep the whole chunk of input alive, uncounted.
      const copy = Buffer.from(bytes);
      this.wait?.hold(tls, copy.length, () => tls.data(side, copy, at));
      return;
    }
    tls.data(side, bytes, at);
    // It keeps these bytes itself, so the wait has only to begin.
    if (tls.wanted) this.wait?.hold(tls, bytes.length, () => {});
  }

  private inTurn(event: () => void): void {
    if (this.tls?.wanted) this.wait?.hold(this.tls, 0, event);
    else event();
  }

  private decide(): void {
    const { head } = this;
    this.decided = true;
    this.head = undefined;
    if (!head) return;
    const { side, bytes, at } = head;
    const isRecord = bytes[1] === 3 && (bytes[2] ?? 0) >= 1 && (bytes[2] ?? 0) <= 3;
    if (isRecord && bytes[0] === CONTENT.handshake && bytes[5] === HANDSHAKE.clientHello) {
      this.tls = new TlsConnection(this.sink, this.keyLog, side, this.wait !== undefined);
      this.secured();
    } else if (isRecord && (bytes[3] ?? 0) + (bytes[4] ?? 0) > 0)
      this.transportEvent(
        { topic: 'tls-undecrypted', text: 'TLS not decrypted: its handshake is not in the capture' },
        at,
      );
    this.data(side, bytes, 0, bytes.length, at);
  }
}
