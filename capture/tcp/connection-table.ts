import { EXTRACT, OUT_OF_TURN } from '../container/extract-comments.ts';
import { interventionIn } from '../container/tap-comment.ts';
import type { CaptureLimits } from '../limits.ts';
import type { Datagram } from '../network/datagram.ts';
import { type Ending, type Instant, microsBetween, type StreamSink, type Timestamp } from '../stream.ts';
import type { HeldBytes } from './half-stream.ts';
import { endsOf, type Path, Paths } from './paths.ts';
import { ACK, readSegment, type Segment, SYN } from './segment.ts';
import { TcpConnection } from './tcp-connection.ts';
import { isTranslated, type Known, SequenceIndex } from './translation.ts';

/** Ended connections are remembered so that their last ACKs and retransmissions do not look like new ones. */
const ENDED_REMEMBERED = 4096;
const FORGOTTEN_AT_ONCE = 256;
const EXPIRY_INTERVAL_PACKETS = 32;
const MOST_PATHS = 6;
/** Interfaces and processors stamp packets slightly out of order; that is no step of the clock. */
const CLOCK_STEP_MICROS = 100_000;
/** A connection that never opened, or that one end has closed, gets this share of the idle time. */
const HALF_OPEN_SHARE = 1 / 20;
const IDLE_SWEEPS = 100;

interface Entry extends Known {
  readonly id: number;
  paths: Path<Entry>[];
}

/** Finds each segment's connection, and bounds what all connections hold. */
export class ConnectionTable {
  /** Set while the background of a recording is read. */
  backgroundUntil: Instant | undefined;
  private readonly paths = new Paths<Entry>();
  private readonly numbers = new SequenceIndex();
  private readonly byId = new Map<number, Entry>();
  private readonly open = new Set<Entry>();
  private readonly waiting = new Set<Entry>();
  private ended: Entry[] = [];
  private readonly heldBytes: HeldBytes = { total: 0, missed: 0 };
  private nextExpiry = 0;
  private lastSweepSeconds = 0;
  private lastId = 0;
  private now: Timestamp | undefined;

  constructor(
    private readonly sink: StreamSink,
    private readonly limits: CaptureLimits,
  ) {}

  /** Bytes that were sent, but never captured. */
  get missedBytes(): number {
    return this.heldBytes.missed;
  }

  /** Gives the segment's connection. Ids count from 1, in the order of opening. */
  receive(datagram: Datagram): Pick<Entry, 'id' | 'connection'> | undefined {
    let path = this.paths.find(datagram);
    if (datagram.isReturned) {
      path?.owner.connection.returned(datagram.at);
      return path?.owner;
    }
    const segment = readSegment(datagram);
    let readBefore: string | undefined;
    if (path?.owner.connection.isSupersededBy(this.paths.sender, segment)) {
      readBefore = path.owner.connection.sourceOfLaterPart(this.paths.sender, segment);
      this.leave(path);
      path = undefined;
    }
    path ??= this.addTranslated(datagram, segment) ?? this.add(datagram, segment);
    const entry = path.owner;
    const { connection } = entry;
    if (readBefore) connection.report({ topic: 'read-twice', source: readBefore }, segment.at);
    const { comments } = datagram;
    if (comments !== undefined) {
      connection.isExtract ||= comments.includes(EXTRACT);
      for (const intervention of comments.flatMap((comment) => interventionIn(comment) ?? []))
        connection.report(intervention, segment.at);
    }
    this.watchClock(connection, segment.at);
    this.numbers.note(segment, entry.id);
    connection.receive(this.paths.sender, segment);
    // What an extract leaves out never comes, and waiting for it would change the order among connections.
    if (comments !== undefined && connection.isExtract && !comments.includes(OUT_OF_TURN)) connection.flush('lost');
    if (connection.ended || connection.waiting) this.file(entry);
    if (this.waiting.size > 0) this.expire(segment.at);
    this.forgetIdle(segment.at.seconds);
    return entry;
  }

  settle(): void {
    this.forEachWaiting((connection) => connection.settle());
  }

  /** On a live source: every packet up to this time, in microseconds since 1970, has arrived. */
  timePassed(micros: number): void {
    for (const entry of this.open) {
      entry.connection.timePassed(micros);
      if (this.waiting.has(entry)) this.file(entry);
    }
    this.forgetIdle(micros / 1e6);
  }

  flush(): void {
    this.forEachWaiting((connection) => connection.flush('lost'));
  }

  finish(): void {
    this.flush();
    for (const entry of this.open) this.forget(entry, 'input-ended');
  }

  private add(datagram: Datagram, { flags, at }: Segment): Path<Entry> {
    if (this.open.size >= this.limits.connections) this.evictIdlest();
    const sender = (flags & (SYN | ACK)) === (SYN | ACK) ? 1 : 0;
    const wholeFrom = this.backgroundUntil;
    const opening = { ends: endsOf(datagram, sender), fromStart: (flags & SYN) !== 0, ...(wholeFrom && { wholeFrom }) };
    const connection = new TcpConnection(this.sink.open(opening, at), this.heldBytes, at, wholeFrom);
    this.lastId = (this.lastId % 0x7fffffff) + 1;
    const entry: Entry = { id: this.lastId, ends: opening.ends, fromStart: opening.fromStart, connection, paths: [] };
    this.byId.set(entry.id, entry);
    this.open.add(entry);
    const path = this.paths.add(entry, datagram, sender, opening.ends);
    entry.paths.push(path);
    return path;
  }

  /** The new path of a known connection, if the segment's numbers belong to one. */
  private addTranslated(datagram: Datagram, segment: Segment): Path<Entry> | undefined {
    for (const id of this.numbers.candidates(segment)) {
      const entry = this.byId.get(id);
      if (!entry || entry.paths.length >= MOST_PATHS) continue;
      for (const from of [0, 1] as const) {
        const ends = endsOf(datagram, from);
        if (!isTranslated(entry, from, segment, ends) || entry.connection.isSupersededBy(from, segment)) continue;
        const path = this.paths.add(entry, datagram, from, ends);
        entry.paths.push(path);
        entry.connection.report({ topic: 'translated', from, ends }, segment.at);
        return path;
      }
    }
    return undefined;
  }

  /** A later connection takes the path. Behind masquerading, the earlier one may go on under its other addresses. */
  private leave(path: Path<Entry>): void {
    const entry = path.owner;
    this.paths.remove(path);
    entry.paths = entry.paths.filter((other) => other !== path);
    if (entry.paths.length === 0) this.forget(entry, 'port-reused');
  }

  private watchClock(connection: TcpConnection, at: Timestamp): void {
    const micros = this.now !== undefined ? microsBetween(at, this.now) : 0;
    this.now = at;
    if (micros >= CLOCK_STEP_MICROS) connection.report({ topic: 'clock-step', micros }, at);
  }

  /** Puts an entry in the collections that its state calls for. */
  private file(entry: Entry): void {
    if (entry.connection.waiting) this.waiting.add(entry);
    else this.waiting.delete(entry);
    if (!entry.connection.ended || !this.open.delete(entry)) return;
    if (this.ended.push(entry) < ENDED_REMEMBERED + FORGOTTEN_AT_ONCE) return;
    for (const old of this.ended.splice(0, FORGOTTEN_AT_ONCE)) this.unlink(old);
  }

  private forEachWaiting(action: (connection: TcpConnection) => void): void {
    for (const entry of this.waiting) {
      action(entry.connection);
      this.file(entry);
    }
  }

  private expire(now: Timestamp): void {
    if (this.heldBytes.total > this.limits.outOfOrderBytes) {
      this.forEachWaiting((connection) => {
        if (this.heldBytes.total > this.limits.outOfOrderBytes / 2) connection.flush('buffer-full');
      });
    }
    if (now.packet < this.nextExpiry) return;
    this.forEachWaiting((connection) => connection.expire(now));
    this.nextExpiry = now.packet + Math.max(EXPIRY_INTERVAL_PACKETS, this.waiting.size);
  }

  private forgetIdle(nowSeconds: number): void {
    const { idleSeconds } = this.limits;
    if (!(Math.abs(nowSeconds - this.lastSweepSeconds) >= Math.max(2, idleSeconds / IDLE_SWEEPS))) return;
    this.lastSweepSeconds = nowSeconds;
    for (const entry of this.open) {
      const { latest, isEstablished } = entry.connection;
      if (nowSeconds - latest.seconds > 1 + idleSeconds * (isEstablished ? 1 : HALF_OPEN_SHARE))
        this.forget(entry, 'idle');
    }
  }

  private evictIdlest(): void {
    const idlest = [...this.open].sort((a, b) => a.connection.latest.packet - b.connection.latest.packet);
    for (const entry of idlest.slice(0, Math.ceil(idlest.length / 10))) this.forget(entry, 'evicted');
  }

  private forget(entry: Entry, reason: Exclude<Ending['reason'], 'closed'>): void {
    entry.connection.end(reason, this.now);
    this.open.delete(entry);
    this.waiting.delete(entry);
    this.unlink(entry);
  }

  private unlink(entry: Entry): void {
    this.byId.delete(entry.id);
    for (const path of entry.paths.splice(0)) this.paths.remove(path);
  }
}
