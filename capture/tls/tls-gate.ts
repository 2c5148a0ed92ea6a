import type { ConnectionSink, Ending, Gap, Side, Timestamp, TlsHandshake, TransportEvent } from '../stream.ts';
import { readAlert } from './alerts.ts';
import { CLEAR_ALERT_SIZE, HandshakeWatch } from './handshake-watch.ts';
import type { KeyLog } from './key-log.ts';
import { RECORD_HEADER_SIZE } from './keys.ts';
import type { SecretWait } from './secret-wait.ts';
import { CONTENT, HANDSHAKE, TlsConnection } from './tls-connection.ts';

/** The record header, and the type of the handshake message in it. */
const TELLING_BYTES = 6;

/** Decrypts what the key log allows, says what TLS says, and passes everything else on as it is. */
export class TlsGate implements ConnectionSink {
  private decided = false;
  private head: { readonly side: Side; readonly bytes: Buffer; readonly at: Timestamp } | undefined;
  private tls: TlsConnection | undefined;
  private watch: HandshakeWatch | undefined;

  constructor(
    private readonly sink: ConnectionSink,
    /** Whether the server's first bytes are still to come. */
    private awaitsServer: boolean,
    private readonly keyLog: KeyLog,
    private readonly wait: SecretWait | undefined,
  ) {}

  data(side: Side, bytes: Buffer, start: number, end: number, at: Timestamp): void {
    if (this.head !== undefined && this.head.side !== side) this.decide();
    if (!this.decided && !this.head) this.decided = bytes[start] !== CONTENT.handshake && bytes[start] !== CONTENT.data;
    if (!this.decided) {
      this.head = { side, at, bytes: Buffer.concat([this.head?.bytes ?? Buffer.alloc(0), bytes.subarray(start, end)]) };
      if (this.head.bytes.length >= TELLING_BYTES) this.decide();
      return;
    }
    if (this.awaitsServer && side === 1 && this.rejectsPlainClient(bytes.subarray(start, end), at)) return;
    this.watch?.data(side, bytes.subarray(start, end), at);
    if (this.watch?.outcome) this.endWatch(this.watch.outcome, at);
    if (this.tls !== undefined) this.decrypt(this.tls, side, bytes.subarray(start, end), at);
    else this.sink.data(side, bytes, start, end, at);
  }

  gap(side: Side, gap: Gap, at: Timestamp): void {
    this.decide();
    this.endWatch('missing', at);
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
    const sawAlert = this.watch?.sawAlert ?? false;
    this.endWatch('unfinished', at);
    this.inTurn(() => {
      this.tls?.finish(at, sawAlert);
      this.sink.end(ending, at);
    });
  }

  /** A TLS server answers a client that speaks none with one alert, which is no message of the client's protocol. */
  private rejectsPlainClient(bytes: Buffer, at: Timestamp): boolean {
    this.awaitsServer = false;
    const isAlert =
      bytes.length === CLEAR_ALERT_SIZE && bytes[0] === CONTENT.alert && bytes[1] === 3 && bytes.readUInt16BE(3) === 2;
    const alert = isAlert && readAlert(1, bytes.subarray(RECORD_HEADER_SIZE), 'plain-client');
    if (alert) this.transportEvent(alert, at);
    return Boolean(alert);
  }

  private endWatch(handshake: TlsHandshake, at: Timestamp): void {
    if (this.watch && !this.tls) this.transportEvent({ topic: 'tls-without-keys', handshake }, at);
    this.watch = undefined;
  }

  private decrypt(tls: TlsConnection, side: Side, bytes: Buffer, at: Timestamp): void {
    if (tls.wanted) {
      // A view would keep the whole chunk of input alive, uncounted.
      const copy = Buffer.from(bytes);
      this.wait?.hold(tls, copy.length, () => tls.data(side, copy, at));
      return;
    }
    tls.data(side, bytes, at);
    // The TLS connection keeps these bytes itself, so this only starts the wait.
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
      this.awaitsServer = false;
      this.watch = new HandshakeWatch(side, (alert, when) => this.transportEvent(alert, when));
      if (this.keyLog.inUse) {
        this.tls = new TlsConnection(this.sink, this.keyLog, side, this.wait !== undefined);
        this.secured();
      }
    } else if (isRecord && (bytes[3] ?? 0) + (bytes[4] ?? 0) > 0)
      this.transportEvent(
        this.keyLog.inUse
          ? { topic: 'tls-undecrypted', text: 'TLS not decrypted: its handshake is not in the capture' }
          : { topic: 'tls-without-keys', handshake: 'missing' },
        at,
      );
    this.data(side, bytes, 0, bytes.length, at);
  }
}
