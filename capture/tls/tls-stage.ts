import type { ConnectionSink, Ending, Gap, Moment, Opening, Remark, Side, StreamSink } from '../stream.ts';
import type { KeyLog } from './key-log.ts';
import { CONTENT, HANDSHAKE, TlsConnection } from './tls-connection.ts';

/** The record header, and the type of the handshake message in it. */
const TELLING_BYTES = 6;

/** Stands between TCP and its reader. It decrypts what the key log allows, and passes everything else on as it is. */
export class TlsStage implements StreamSink {
  constructor(
    private readonly sink: StreamSink,
    private readonly keyLog: KeyLog,
  ) {}

  open(opening: Opening, at: Moment): ConnectionSink {
    return new Gate(this.sink.open(opening, at), this.keyLog);
  }
}

class Gate implements ConnectionSink {
  private decided = false;
  private head: { readonly side: Side; readonly bytes: Buffer; readonly at: Moment } | undefined;
  private tls: TlsConnection | undefined;

  constructor(
    private readonly sink: ConnectionSink,
    private readonly keyLog: KeyLog,
  ) {}

  data(side: Side, bytes: Buffer, start: number, end: number, at: Moment): void {
    if (this.head && this.head.side !== side) this.decide();
    if (!this.decided && !this.head)
      this.decided = !this.keyLog.inUse || (bytes[start] !== CONTENT.handshake && bytes[start] !== CONTENT.data);
    if (this.tls) this.tls.data(side, bytes.subarray(start, end), at);
    else if (this.decided) this.sink.data(side, bytes, start, end, at);
    else {
      this.head = { side, at, bytes: Buffer.concat([this.head?.bytes ?? Buffer.alloc(0), bytes.subarray(start, end)]) };
      if (this.head.bytes.length >= TELLING_BYTES) this.decide();
    }
  }

  gap(side: Side, gap: Gap, at: Moment): void {
    this.decide();
    (this.tls ?? this.sink).gap(side, gap, at);
  }

  close(side: Side, how: 'fin' | 'reset', at: Moment): void {
    this.decide();
    this.sink.close(side, how, at);
  }

  remark(remark: Remark, at: Moment): void {
    this.sink.remark(remark, at);
  }

  secured(): void {
    this.sink.secured();
  }

  end(ending: Ending, at: Moment): void {
    this.decide();
    this.tls?.finish(at);
    this.sink.end(ending, at);
  }

  private decide(): void {
    const { head } = this;
    this.decided = true;
    this.head = undefined;
    if (!head) return;
    const { side, bytes, at } = head;
    const isRecord = bytes[1] === 3 && (bytes[2] ?? 0) >= 1 && (bytes[2] ?? 0) <= 3;
    if (isRecord && bytes[0] === CONTENT.handshake && bytes[5] === HANDSHAKE.clientHello) {
      this.tls = new TlsConnection(this.sink, this.keyLog, side);
      this.secured();
    } else if (isRecord && (bytes[3] ?? 0) + (bytes[4] ?? 0) > 0)
      this.remark({ topic: 'tls-undecrypted', text: 'TLS not decrypted: its handshake is not in the capture' }, at);
    this.data(side, bytes, 0, bytes.length, at);
  }
}
