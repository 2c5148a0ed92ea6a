import { deserialize, serialize } from 'node:v8';
import { CaptureError } from '../../capture/capture-error.ts';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import type { Decoder } from '../../dissectors/engine/dissect.ts';
import { type Diagnostic, Message } from '../../dissectors/engine/message.ts';
import type { ConnectionInfo } from '../../records/connection-info.ts';
import { RequestStub, TrafficRecord } from '../../records/record.ts';
import { faultNotice } from '../../records/record-fault.ts';
import { GrowingArray } from './growing-array.ts';
import { MemberColumns } from './member-columns.ts';
import { Spool } from './spool.ts';

/** An entry in the spool: these numbers, the message's bytes, and its `Extras` as JSON. */
const AT = {
  seconds: 0,
  context: 8,
  frameSize: 16,
  nanos: 24,
  packet: 28,
  conn: 32,
  request: 36,
  captured: 40,
  extras: 44,
  source: 48,
  digits: 52,
} as const;
const HEAD_SIZE = 53;
/** What decoding cannot give again. */
type Extras = [streamDiagnostics: Diagnostic[], opOfNotice?: string];
const FLAG = { fromServer: 1, notice: 2, encoded: 4, sized: 8, noteworthy: 16 } as const;
const NO_CONTEXT = -1;
const CACHED = 4096;

/** All records so far, by number. Each costs 21 bytes of memory; the rest is spooled, and decoded again on demand. */
export class RecordStore {
  readonly sizes = new GrowingArray(Uint32Array);
  /** Of responses; 0 for the others. */
  readonly latencies = new GrowingArray(Float32Array);
  /** Whether the records have more than one client host, and more than one server. */
  readonly differs = { clientHost: false, server: false };
  private readonly firstSeen: { clientHost?: string; server?: string } = {};
  private readonly offsets = new GrowingArray(Float64Array);
  private readonly flags = new GrowingArray(Uint8Array);
  private readonly replies = new GrowingArray(Uint32Array);
  private readonly spool = new Spool();
  readonly columns = new MemberColumns(this.spool);
  readonly connections: ConnectionInfo[] = [];
  private readonly decoders = new Map<string, Decoder>();
  private readonly sources: string[] = [];
  private readonly spooledContexts = new WeakMap<object, number>();
  private readonly contexts = new BoundedMap<number, unknown>(CACHED);
  private readonly stubs = new BoundedMap<number, RequestStub>(CACHED);
  /** The notices that replace records on which gridtap failed. */
  private readonly faults = new BoundedMap<number, TrafficRecord>(CACHED);

  get length(): number {
    return this.offsets.length;
  }

  /** Records must come in the order of their numbers. */
  add(record: TrafficRecord): void {
    try {
      this.append(record);
    } catch (error) {
      if (error instanceof CaptureError) throw error;
      this.append(faultNotice(record, 'storing', error));
    }
  }

  /** Applies `action` to a record. If that fails, a notice takes the record's place, here and from now on. */
  use<Result>(n: number, doing: string, action: (record: TrafficRecord) => Result): Result {
    const record = this.get(n);
    try {
      return action(record);
    } catch (error) {
      return action(this.giveUp(record, doing, error));
    }
  }

  /** Puts a notice in the place of a record, and gives it. */
  giveUp(record: TrafficRecord, doing: string, error: unknown): TrafficRecord {
    const notice = faultNotice(record, doing, error);
    this.faults.set(record.n, notice);
    return notice;
  }

  hasFailed(n: number): boolean {
    return this.faults.has(n);
  }

  get failed(): Iterable<number> {
    return this.faults.keys();
  }

  outdatedIn(block: number): Uint8Array {
    return this.columns.outdatedIn(block, this.decoders, this.length);
  }

  private addConnection(connection: ConnectionInfo): void {
    this.connections[connection.conn] = connection;
    for (const end of ['clientHost', 'server'] as const) {
      this.firstSeen[end] ??= connection[end];
      if (connection[end] && connection[end] !== this.firstSeen[end]) this.differs[end] = true;
    }
  }

  private append(record: TrafficRecord): void {
    const { n, kind, encoded, request, streamDiagnostics, size, message } = record;
    const latency = kind === 'response' ? Math.max(0, record.latencyUs ?? 0) : 0;
    this.columns.set(this.length, record);
    this.spoolEntry(record);
    if (this.connections[record.connection.conn] !== record.connection) this.addConnection(record.connection);
    if (encoded) this.decoders.set(record.protocol, encoded.decoder);
    const isNoteworthy = message.status === 'error' || message.diagnostics || streamDiagnostics;
    this.flags.push(
      (record.from === 'server' ? FLAG.fromServer : 0) |
        (kind === 'notice' ? FLAG.notice : 0) |
        (encoded ? FLAG.encoded : 0) |
        (size === undefined ? 0 : FLAG.sized) |
        (isNoteworthy ? FLAG.noteworthy : 0),
    );
    this.sizes.push(size ?? 0);
    this.latencies.push(latency);
    this.replies.push(0);
    // A notice about a reply does not take the reply's place.
    if (request && (kind === 'response' || (kind === 'notice' && !this.replyTo(request.n))))
      this.replies.set(request.n - 1, n);
  }

  /** Decoded with all that is known by now. */
  get(n: number): TrafficRecord {
    return this.faults.get(n) ?? this.decode(n);
  }

  private decode(n: number): TrafficRecord {
    const { spool } = this;
    const offset = this.offsets.at(n - 1);
    const flags = this.flags.at(n - 1);
    const head = spool.read(offset, HEAD_SIZE);
    const captured = head.readUInt32LE(AT.captured);
    const body = spool.read(offset + HEAD_SIZE, captured + head.readUInt32LE(AT.extras));
    const connection = this.connections[head.readUInt32LE(AT.conn)] as ConnectionInfo;
    const from = flags & FLAG.fromServer ? 'server' : 'client';
    const at = {
      seconds: head.readDoubleLE(AT.seconds),
      nanos: head.readUInt32LE(AT.nanos),
      digits: head.readUInt8(AT.digits),
      packet: head.readUInt32LE(AT.packet),
      source: this.sources[head.readUInt32LE(AT.source)] as string,
    };
    const decoder = flags & FLAG.encoded ? this.decoders.get(connection.protocol) : undefined;
    const frame = { from, bytes: body, start: 0, end: captured, size: head.readDoubleLE(AT.frameSize) } as const;
    const encoded = decoder && { decoder, frame, context: this.contextAt(head.readDoubleLE(AT.context)) };
    const message = encoded ? encoded.decoder.summarize(frame, encoded.context) : new Message('notice');

    const record = new TrafficRecord(n, at, connection, from, message, encoded);
    if (flags & FLAG.notice) record.kind = 'notice';
    record.size = flags & FLAG.sized ? this.sizes.at(n - 1) : undefined;
    if (body.length > captured) {
      const [streamDiagnostics, op] = JSON.parse(body.toString('utf8', captured)) as Extras;
      record.streamDiagnostics = streamDiagnostics;
      message.op ??= op;
    }
    const request = head.readUInt32LE(AT.request);
    if (request > 0) record.request = this.stubs.get(request) ?? this.decode(request).stub;
    if (record.kind === 'request') record.stub = new RequestStub(n, at, message);
    if (record.stub && !message.missingNames) this.stubs.set(n, record.stub);
    return record;
  }

  /** The number of the response or notice that ended a request. */
  replyTo(n: number): number | undefined {
    return this.replies.at(n - 1) || undefined;
  }

  /** Whether it had an error or a diagnostic when it came. */
  wasNoteworthy(n: number): boolean {
    return (this.flags.at(n - 1) & FLAG.noteworthy) !== 0 || this.hasFailed(n);
  }

  close(): void {
    this.spool.close();
  }

  private spoolEntry({ at, connection, encoded, request, streamDiagnostics, message }: TrafficRecord): void {
    const { spool, sources } = this;
    const context = this.spoolContext(encoded?.context);
    const frame = encoded?.frame;
    const captured = frame ? frame.end - frame.start : 0;
    const extras =
      streamDiagnostics && (encoded || !message.op ? [streamDiagnostics] : [streamDiagnostics, message.op]);
    const json = extras && Buffer.from(JSON.stringify(extras));
    let source = sources.lastIndexOf(at.source);
    if (source < 0) source = sources.push(at.source) - 1;

    const offset = spool.size;
    const start = spool.reserve(HEAD_SIZE + captured + (json?.length ?? 0));
    const { tail } = spool;
    tail.writeDoubleLE(at.seconds, start + AT.seconds);
    tail.writeDoubleLE(context, start + AT.context);
    tail.writeDoubleLE(frame?.size ?? 0, start + AT.frameSize);
    tail.writeUInt32LE(at.nanos >>> 0, start + AT.nanos);
    tail.writeUInt32LE(at.packet >>> 0, start + AT.packet);
    tail.writeUInt32LE(connection.conn, start + AT.conn);
    tail.writeUInt32LE(request?.n ?? 0, start + AT.request);
    tail.writeUInt32LE(captured, start + AT.captured);
    tail.writeUInt32LE(json?.length ?? 0, start + AT.extras);
    tail.writeUInt32LE(source, start + AT.source);
    tail.writeUInt8(at.digits, start + AT.digits);
    frame?.bytes.copy(tail, start + HEAD_SIZE, frame.start, frame.end);
    json?.copy(tail, start + HEAD_SIZE + captured);
    this.offsets.push(offset);
  }

  /** Most messages share their context, which is then spooled once. */
  private spoolContext(context: unknown): number {
    if (typeof context !== 'object' || context === null) return NO_CONTEXT;
    const known = this.spooledContexts.get(context);
    if (known !== undefined) return known;
    const { spool } = this;
    const bytes = serialize(context);
    const offset = spool.size;
    const start = spool.reserve(4 + bytes.length);
    bytes.copy(spool.tail, spool.tail.writeUInt32LE(bytes.length, start));
    this.spooledContexts.set(context, offset);
    return offset;
  }

  private contextAt(offset: number): unknown {
    if (offset === NO_CONTEXT) return undefined;
    const { spool, contexts } = this;
    if (!contexts.has(offset))
      contexts.set(offset, deserialize(spool.read(offset + 4, spool.read(offset, 4).readUInt32LE())));
    return contexts.get(offset);
  }
}
