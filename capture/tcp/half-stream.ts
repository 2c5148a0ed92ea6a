import type { ConnectionSink, Side, Timestamp } from '../stream.ts';
import { ahead, FIN, isNear, LARGEST_WINDOW, PSH, type Segment } from './segment.ts';
import { Sender } from './sender.ts';

/** Rough cost of keeping a segment, beyond its payload. */
const SEGMENT_OVERHEAD = 400;
/** A segment this far behind was sent again. Further back, the sequence numbers have gone round. */
const FURTHEST_REPEAT = 2 ** 24;

/** Bytes held by all the half-streams of a capture. */
export interface HeldBytes {
  total: number;
  /** Those that were waited for in vain. */
  missed: number;
}

/** One direction of a TCP connection: what has been delivered, and the segments that wait their turn. */
export class HalfStream {
  started = false;
  finished = false;
  /** The first sequence number seen, and the one expected next. */
  first = 0;
  next = 0;
  /** The highest sequence number that the peer has acknowledged. */
  acknowledged = 0;
  highestSent = 0;
  /** Whether a packet of this side was captured. */
  isSeen = false;
  ttl = 0;
  /** Its latest sequence number in a packet of either side, with or without data. */
  position: number | undefined;
  /** The first of the segments that wait. */
  head: Segment | undefined;
  readonly sender: Sender;
  private sawSyn = false;
  /** In sequence order from `heldFrom` on; taking from the front by index keeps a long queue linear. */
  private held: Segment[] = [];
  private heldFrom = 0;

  constructor(
    private readonly side: Side,
    private readonly sink: ConnectionSink,
    private readonly heldBytes: HeldBytes,
  ) {
    this.sender = new Sender(side, sink);
  }

  begin(seq: number, sawSyn: boolean): void {
    this.started = true;
    this.sawSyn = sawSyn;
    this.first = this.next = this.acknowledged = this.highestSent = seq;
  }

  /** Notes a segment's arrival, and says whether it holds anything not yet delivered. */
  admit(segment: Segment): boolean {
    const { seq, length, flags } = segment;
    const mayBeKeepAlive = length === 1 && segment.bytes[segment.start] === 0 && (flags & (PSH | FIN)) === 0;
    if (!this.started) this.begin(mayBeKeepAlive ? (seq + 1) | 0 : seq, false);
    const end = (seq + length) | 0;
    if (length === 1 && end === this.next && !(flags & FIN)) return false;

    if (ahead(end, this.highestSent) > 0) {
      this.sender.holdups.sentNew(seq, this.highestSent);
      this.highestSent = end;
      this.sender.noteNew(segment, end);
    } else if (length > 0) this.sender.noteRepeat(segment, this.acknowledged);

    if (!this.sawSyn && length > 0 && ahead(seq, this.first) < 0) {
      const size = Math.min(length, ahead(this.first, seq));
      this.sink.gap(this.side, { cause: 'before-start', size }, segment.at);
      this.first = seq;
      this.sender.duplicateBytes -= size;
    }
    if (!this.finished && ahead(end, this.next) >= (flags & FIN ? 0 : 1)) return true;
    this.sender.duplicateBytes += length;
    return false;
  }

  acknowledge(segment: Segment): void {
    const { ack } = segment;
    const size = ahead(ack, this.acknowledged);
    if (size === 0) this.sender.noteHeard(segment);
    if (size <= 0 || size >= LARGEST_WINDOW) return;
    this.acknowledged = ack;
    this.sender.noteAcknowledged(segment, this.highestSent);
  }

  /** Hands on the part of a segment from `next` on. It must not begin later than that. */
  deliver({ seq, bytes, start, end, length, flags, snapLength, at }: Segment): void {
    const known = ahead(this.next, seq);
    this.sender.duplicateBytes += this.finished ? length : Math.min(known, length);
    if (known > length || this.finished) return;
    if (start + known < end) this.sink.data(this.side, bytes, start + known, end, at);
    const cutOff = length - Math.max(known, end - start);
    if (cutOff > 0) this.sink.gap(this.side, { cause: 'snap-length', size: cutOff, snapLength }, at);
    this.next = (seq + length) | 0;
    if (flags & FIN) {
      this.finished = true;
      this.sink.close(this.side, 'fin', at);
    }
  }

  hold(segment: Segment): void {
    // A copy, so that a few bytes do not keep a whole chunk of the file alive.
    const bytes = Buffer.from(segment.bytes.subarray(segment.start, segment.end));
    let low = this.heldFrom;
    for (let high = this.held.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (ahead((this.held[middle] as Segment).seq, segment.seq) <= 0) low = middle + 1;
      else high = middle;
    }
    this.held.splice(low, 0, { ...segment, bytes, start: 0, end: bytes.length });
    this.head = this.held[this.heldFrom];
    this.heldBytes.total += bytes.length + SEGMENT_OVERHEAD;
  }

  deliverHead(): void {
    const { head } = this;
    if (!head) return;
    if (++this.heldFrom * 2 >= this.held.length) {
      this.held = this.held.slice(this.heldFrom);
      this.heldFrom = 0;
    }
    this.head = this.held[this.heldFrom];
    this.heldBytes.total -= head.end + SEGMENT_OVERHEAD;
    this.deliver(head);
  }

  /** Goes on at `seq`, after bytes that were left out on purpose. */
  resumeAt(seq: number, at: Timestamp): void {
    if (!this.started || this.finished || (ahead(seq, this.next) <= 0 && isNear(seq, this.next, FURTHEST_REPEAT)))
      return;
    this.sink.gap(this.side, { cause: 'left-out', size: (seq - this.next) >>> 0 }, at);
    this.next = this.acknowledged = this.highestSent = this.position = seq;
    this.sender.forgetTiming();
  }

  /** Gives up the bytes before `seq`. */
  skipTo(seq: number, cause: 'lost' | 'left-out' | 'buffer-full', at: Timestamp): void {
    const size = ahead(seq, this.next);
    if (!this.finished) this.sink.gap(this.side, { cause, size }, at);
    if (!this.finished && cause !== 'left-out') this.heldBytes.missed += size;
    this.next = seq;
  }
}
