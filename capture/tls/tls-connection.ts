import { ByteQueue } from '../input/byte-queue.ts';
import type { ConnectionSink, Gap, Side, Timestamp } from '../stream.ts';
import { readAlert } from './alerts.ts';
import { type Hello, readHello, TLS_12, TLS_13 } from './hello.ts';
import type { KeyLog, WantedSecret } from './key-log.ts';
import { type Plaintext, RECORD_HEADER_SIZE, RecordKey } from './keys.ts';
import type { Waiter } from './secret-wait.ts';
import { findSuite } from './suites.ts';

export const CONTENT = { changeCipherSpec: 20, alert: 21, handshake: 22, data: 23 } as const;
export const HANDSHAKE = { clientHello: 1, serverHello: 2, keyUpdate: 24 } as const;
const LARGEST_RECORD = 2 ** 14 + 2048;
/** A TLS 1.3 secret is as long as its suite's hash, and that of TLS 1.2 always long. */
const SHORT_SECRET = 32;
const LONG_SECRET = 48;
const SMALLEST_RECORD = 22;
const LARGEST_HANDSHAKE = 2 ** 20;
/** Records that may belong to a TLS 1.3 handshake whose own secret is not in the log. */
const MOST_HANDSHAKE_RECORDS = 16;
/** After a gap, each guess at the number of lost records costs one decryption. */
const MOST_GUESSES = 4096;

class Direction {
  readonly records = new ByteQueue();
  readonly handshake = new ByteQueue();
  encrypted = false;
  key: RecordKey | undefined;
  handshakeKey: RecordKey | undefined;
  /** Why there is no `key`. A handshake that fails has none, but may have an alert to show. */
  keyProblem: string | undefined;
  opened = false;
  unopened = 0;
  /** While the next record is being searched for: the gap, and the bytes that it has cost by now. */
  lost: { readonly gap: Gap; size: number; guesses: number } | undefined;
}

/** Turns the records of one TLS connection into the bytes that they carry. */
export class TlsConnection implements Waiter {
  private readonly directions = [new Direction(), new Direction()] as const;
  private clientHello: Hello | undefined;
  private serverHello: Hello | undefined;
  private failed = false;
  private sawAlert = false;
  private stopped: { readonly wanted: WantedSecret; readonly side: Side; readonly at: Timestamp } | undefined;

  constructor(
    private readonly sink: ConnectionSink,
    private readonly keyLog: KeyLog,
    private readonly clientSide: Side,
    private mayWait: boolean,
  ) {}

  /** The secret that it has stopped for. Until it has gone on, it must be given nothing. */
  get wanted(): WantedSecret | undefined {
    return this.stopped?.wanted;
  }

  retry(isLastTry: boolean): void {
    const { stopped } = this;
    this.stopped = undefined;
    if (isLastTry) this.mayWait = false;
    if (stopped) this.readRecords(stopped.side, stopped.at);
  }

  data(side: Side, bytes: Buffer, at: Timestamp): void {
    if (this.failed) return;
    this.directions[side].records.append(Buffer.from(bytes));
    this.readRecords(side, at);
  }

  private readRecords(side: Side, at: Timestamp): void {
    const { records } = this.directions[side];
    while (!this.failed && !this.stopped && records.has(RECORD_HEADER_SIZE)) {
      const type = records.bytes.readUInt8(records.position);
      const size = RECORD_HEADER_SIZE + records.bytes.readUInt16BE(records.position + 3);
      const plausible =
        type >= CONTENT.changeCipherSpec &&
        type <= CONTENT.data &&
        records.bytes[records.position + 1] === 3 &&
        size <= LARGEST_RECORD;
      if (plausible && !records.has(size)) return;
      const record = plausible ? records.bytes.subarray(records.position, records.position + size) : undefined;
      if (this.directions[side].lost) records.position += this.resume(side, record, at);
      else if (!record) this.fail('it holds bytes that are not a TLS record', at);
      else {
        this.record(side, record, at);
        if (!this.stopped) records.position += size;
      }
    }
  }

  gap(side: Side, gap: Gap, at: Timestamp): void {
    const direction = this.directions[side];
    if (this.failed || gap.cause === 'before-start') return;
    if (!direction.key) {
      this.sink.gap(side, gap, at);
      this.fail('part of its handshake is missing from the capture', at);
      return;
    }
    const { size } = direction.records;
    direction.records.has(size);
    direction.records.take(size);
    direction.lost ??= { gap, size: 0, guesses: 0 };
    direction.lost.size += size + gap.size;
  }

  finish(at: Timestamp, sawClearAlert: boolean): void {
    for (const side of [0, 1] as const) this.reportLoss(side, at);
    const [first, second] = this.directions;
    if (first.opened || second.opened || this.failed) return;
    if (sawClearAlert || this.sawAlert) this.fail('its handshake failed', at);
    else if (!this.serverHello) this.fail("the server's hello is not in the capture", at);
    else if (first.unopened + second.unopened > 0) this.fail('the secrets in the key log do not fit it', at);
    else this.fail('it ended before any data was sent', at);
  }

  /** Returns how many bytes were dealt with. */
  private resume(side: Side, record: Buffer | undefined, at: Timestamp): number {
    const { lost, key } = this.directions[side];
    if (!lost) return 0;
    const missed = Math.min(MOST_GUESSES - lost.guesses, Math.ceil(lost.size / SMALLEST_RECORD));
    const plaintext = record && key?.open(record, missed);
    if (record && plaintext) {
      this.reportLoss(side, at);
      this.content(side, plaintext, at);
      return record.length;
    }
    lost.size++;
    if (record) lost.guesses += missed;
    if (lost.guesses >= MOST_GUESSES) this.fail('too much is missing from the capture to find its place again', at);
    return 1;
  }

  private reportLoss(side: Side, at: Timestamp): void {
    const { lost } = this.directions[side];
    if (lost) this.sink.gap(side, { ...lost.gap, size: lost.size }, at);
    this.directions[side].lost = undefined;
  }

  private record(side: Side, record: Buffer, at: Timestamp): void {
    const direction = this.directions[side];
    const type = record.readUInt8(0);
    const isTls13 = this.serverHello?.version === TLS_13;
    if (type === CONTENT.changeCipherSpec) {
      if (!isTls13 && this.serverHello) this.loadKeys(side, at);
    } else if (isTls13 ? type === CONTENT.data : direction.encrypted) {
      if (!direction.encrypted) this.loadKeys(side, at);
      if (!this.stopped) this.encryptedRecord(side, record, at);
    } else if (type === CONTENT.handshake) this.handshake(side, record.subarray(RECORD_HEADER_SIZE), at);
  }

  private encryptedRecord(side: Side, record: Buffer, at: Timestamp): void {
    const direction = this.directions[side];
    if (this.failed) return;
    const inHandshake = direction.opened ? undefined : direction.handshakeKey?.open(record);
    if (inHandshake?.type === CONTENT.alert) this.alert(side, inHandshake.content, at);
    if (inHandshake) return;
    const plaintext = direction.key?.open(record);
    if (plaintext) this.content(side, plaintext, at);
    else if (direction.keyProblem) this.fail(direction.keyProblem, at);
    else if (direction.opened) this.fail('a record is damaged, or its key is not in the key log', at);
    else if (++direction.unopened > (this.serverHello?.version === TLS_13 ? MOST_HANDSHAKE_RECORDS : 0))
      this.fail('the secrets in the key log do not fit it', at);
  }

  private content(side: Side, { type, content }: Plaintext, at: Timestamp): void {
    this.directions[side].opened = true;
    if (type === CONTENT.handshake) this.handshake(side, content, at);
    else if (type === CONTENT.alert) this.alert(side, content, at);
    else if (type === CONTENT.data && content.length > 0) this.sink.data(side, content, 0, content.length, at);
  }

  private alert(side: Side, content: Buffer, at: Timestamp): void {
    const alert = readAlert(side, content, 'decrypted');
    if (alert) this.sink.transportEvent(alert, at);
    this.sawAlert ||= alert !== undefined;
  }

  private handshake(side: Side, content: Buffer, at: Timestamp): void {
    const direction = this.directions[side];
    const { handshake } = direction;
    handshake.append(content);
    while (handshake.has(4)) {
      const size = 4 + handshake.bytes.readUIntBE(handshake.position + 1, 3);
      if (size > LARGEST_HANDSHAKE) this.fail('its handshake is malformed', at);
      if (!handshake.has(size)) return;
      const message = handshake.take(size);
      if (message[0] === HANDSHAKE.clientHello) this.clientHello = readHello(message.subarray(4), true);
      else if (message[0] === HANDSHAKE.serverHello) this.serverHello = readHello(message.subarray(4), false);
      else if (message[0] === HANDSHAKE.keyUpdate) direction.key = direction.key?.updated();
    }
  }

  private loadKeys(side: Side, at: Timestamp): void {
    const problem =
      this.clientHello && this.serverHello
        ? this.derive(side, this.clientHello, this.serverHello, at)
        : 'its handshake is malformed';
    if (this.stopped) return;
    if (problem) this.fail(problem, at);
    else if (side === this.clientSide && this.clientHello?.earlyData)
      this.sink.transportEvent({ topic: 'tls-undecrypted', text: 'early (0-RTT) data is not decrypted' }, at);
  }

  /** Returns what stands in the way, if anything. */
  private derive(
    side: Side,
    { random }: Hello,
    { version, suite: code, random: serverRandom }: Hello,
    at: Timestamp,
  ): string | undefined {
    const suite = findSuite(code);
    if (version !== TLS_12 && version !== TLS_13) return 'it is older than TLS 1.2';
    if (!suite)
      return `its cipher suite 0x${code.toString(16).padStart(4, '0')} is unsupported; AES-GCM and ChaCha20-Poly1305 are supported`;
    const direction = this.directions[side];
    const sender = side === this.clientSide ? 'CLIENT' : 'SERVER';
    const label = version === TLS_12 ? 'CLIENT_RANDOM' : `${sender}_TRAFFIC_SECRET_0`;
    const size = version === TLS_12 || suite.hash === 'sha384' ? LONG_SECRET : SHORT_SECRET;
    const wanted = { label, clientRandom: random.toString('hex'), size };
    const secret = this.keyLog.find(wanted);
    const missing = `the key log has no ${label} for the client random ${wanted.clientRandom}`;
    if (!secret && this.mayWait) this.stopped = { wanted, side, at };
    if (this.stopped) return missing;
    if (version === TLS_12) {
      direction.key =
        secret && RecordKey.forTls12(suite, secret, Buffer.concat([serverRandom, random]), sender === 'CLIENT');
    } else {
      const handshakeSecret = this.keyLog.find({ ...wanted, label: `${sender}_HANDSHAKE_TRAFFIC_SECRET` });
      direction.handshakeKey = handshakeSecret && RecordKey.forTls13(suite, handshakeSecret);
      direction.key = secret && RecordKey.forTls13(suite, secret);
    }
    direction.encrypted = true;
    if (!secret) direction.keyProblem = missing;
    return direction.handshakeKey ? undefined : direction.keyProblem;
  }

  private fail(why: string, at: Timestamp): void {
    if (!this.failed) this.sink.transportEvent({ topic: 'tls-undecrypted', text: `TLS not decrypted: ${why}` }, at);
    this.failed = true;
  }
}
