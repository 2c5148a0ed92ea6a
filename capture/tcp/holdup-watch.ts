import { type ConnectionSink, type Holdup, microsBetween, type Side, type Timestamp } from '../stream.ts';
import { ahead, type Segment } from './segment.ts';

/** Longer than any delayed acknowledgement and the first retransmission. */
export const STALL_MICROS = 500_000;
/** TCP's timer sends nothing again sooner. */
const TIMEOUT_MICROS = 200_000;
/** How often a hold-up that goes on is told again. */
const UPDATE_MICROS = 1e6;
/** So long without a sign of it ends a hold-up. */
const QUIET_MICROS = { resent: 10e6, 'late-acks': 5e6, 'zero-window': 1e6 } as const;
/** A busy host adds this much to a round trip. */
const JITTER_MICROS = 10_000;
/** How long a receiver may keep an ACK back. Windows, whose packets start with a TTL of 128, waits longest. */
const ackTimerOf = (ttl: number): number => (ttl > 64 && ttl <= 128 ? 210_000 : 45_000);
const FEWEST_ACKS = { bare: 2, timed: 5 };

type Kind = Holdup['kind'];
type Draft = { -readonly [Member in keyof Holdup]: Holdup[Member] } & { toldAt?: Timestamp; segmentsBefore: number };

/** Notes when one side's bytes were held up on the way or by their receiver, at whichever end they were captured. */
export class HoldupWatch {
  private readonly drafts: Partial<Record<Kind, Draft>> = {};
  private segments = 0;
  private shortestMicros = Number.POSITIVE_INFINITY;
  private timedAcks = 0;
  /** Without them, as in a made-up capture, an ACK comes only when its sender has something to say. */
  private bareAcks = 0;
  private closedSince: Timestamp | undefined;
  /** Of the bytes being timed: how long after them the receiver last sent a packet that did not acknowledge them. */
  private heardAfterMicros: number | undefined;
  private resends = 0;
  /** The smallest size in which the first unacknowledged bytes were sent again. */
  private resentSize: number | undefined;
  /** Bytes that were lost before they came to the capture. */
  private hole: { readonly seq: number; readonly size: number } | undefined;
  private isHoleConfirmed = false;

  constructor(
    private readonly side: Side,
    private readonly sink: ConnectionSink,
  ) {}

  /** The round trip from the capture to the receiver, where enough ACKs show it. */
  get roundTripUs(): number | undefined {
    return this.timedAcks >= FEWEST_ACKS.timed && this.bareAcks >= FEWEST_ACKS.bare ? this.shortestMicros : undefined;
  }

  sentNew(seq: number, expected: number): void {
    this.segments++;
    if (seq !== expected && ahead(seq, expected) > 0) this.hole ??= { seq: expected, size: ahead(seq, expected) };
  }

  sentAgain({ seq, length, at }: Segment, acknowledged: number, since: Timestamp | undefined): void {
    if (!since) return;
    this.resends++;
    if (ahead(seq, acknowledged) <= 0) this.resentSize = Math.min(length, this.resentSize ?? length);
    this.noteStuck(since, at, false);
  }

  /** A packet of the receiver that leaves the timed bytes unacknowledged. */
  heard({ ack, at }: Segment, since: Timestamp): void {
    this.heardAfterMicros = microsBetween(since, at);
    // Bytes that only the capture missed would have been acknowledged.
    if (ack !== this.hole?.seq || !(this.heardAfterMicros >= STALL_MICROS)) return;
    this.isHoleConfirmed = true;
    this.noteStuck(since, at, false);
  }

  acknowledged(ack: Segment, since: Timestamp): void {
    const micros = microsBetween(since, ack.at);
    if (ack.length === 0) this.bareAcks++;
    if (this.resends > 0 || this.isHoleConfirmed) {
      this.noteStuck(since, ack.at, true);
      this.close('unacknowledged');
      if (this.resends > 0) this.noteResent(since, ack.at, micros);
    } else if (micros >= 0 && !this.hole) this.noteRoundTrip(ack, since, micros);
    this.heardAfterMicros = this.resentSize = undefined;
    if (this.hole && ahead(ack.ack, this.hole.seq) > 0) this.hole = undefined;
    this.isHoleConfirmed = false;
    this.resends = 0;
  }

  /** The receiver's window is closed, or has been until this packet. */
  window(isClosed: boolean, at: Timestamp): void {
    const since = this.closedSince;
    this.closedSince = isClosed ? (since ?? at) : undefined;
    if (!since) return;
    const draft = this.extend('zero-window', since, at);
    const micros = microsBetween(since, at);
    draft.longestMicros = Math.max(draft.longestMicros, micros);
    draft.isOver = !isClosed;
    if (!isClosed) draft.heldMicros += micros;
    this.update(draft);
  }

  /** `since` is when the bytes that still wait were sent. */
  end(since: Timestamp | undefined, at: Timestamp): void {
    if (since && (this.resends > 0 || this.isHoleConfirmed)) this.noteStuck(since, at, false);
    if (this.closedSince) this.window(true, at);
    for (const { kind } of Object.values(this.drafts)) this.close(kind);
  }

  private noteStuck(since: Timestamp, at: Timestamp, isOver: boolean): void {
    const micros = microsBetween(since, at);
    if (!(micros >= STALL_MICROS)) return;
    const draft = this.drafts.unacknowledged ?? this.begin('unacknowledged', since);
    draft.until = at;
    draft.isOver = isOver;
    draft.longestMicros = draft.heldMicros = micros;
    draft.count = this.resends;
    draft.size = this.isHoleConfirmed ? this.hole?.size : this.resentSize;
    draft.heardAfterMicros = this.heardAfterMicros;
    this.update(draft);
  }

  private noteResent(since: Timestamp, at: Timestamp, micros: number): void {
    if (Number.isNaN(micros)) return;
    const draft = this.extend('resent', since, at);
    draft.count += this.resends;
    draft.longestMicros = Math.max(draft.longestMicros, micros);
    if (micros >= TIMEOUT_MICROS) draft.timeouts++;
    this.update(draft);
  }

  private noteRoundTrip({ at, ttl }: Segment, since: Timestamp, micros: number): void {
    this.timedAcks++;
    if (micros < this.shortestMicros) this.shortestMicros = micros;
    const prompt = 2 * this.shortestMicros + JITTER_MICROS;
    if (micros < prompt) {
      if (this.drafts['late-acks']) this.close('late-acks');
      return;
    }
    // Every packet carries its sender's latest ACK, so one that crossed the bytes proves a delay that no timer made.
    const wasCrossed = (this.heardAfterMicros ?? 0) >= prompt;
    if (!wasCrossed && (micros < prompt + ackTimerOf(ttl) || this.bareAcks < FEWEST_ACKS.bare)) return;
    const draft = this.extend('late-acks', since, at);
    draft.count++;
    draft.heldMicros += micros;
    draft.longestMicros = Math.max(draft.longestMicros, micros);
    draft.usualMicros = this.shortestMicros;
    this.update(draft);
  }

  private extend(kind: keyof typeof QUIET_MICROS, since: Timestamp, until: Timestamp): Draft {
    const known = this.drafts[kind];
    if (known && microsBetween(known.until, since) > QUIET_MICROS[kind]) this.close(kind);
    const draft = this.drafts[kind] ?? this.begin(kind, since);
    draft.until = until;
    return draft;
  }

  private begin(kind: Kind, since: Timestamp): Draft {
    const figures = { count: 0, timeouts: 0, segments: 0, heldMicros: 0, longestMicros: 0 };
    const draft = { kind, from: this.side, since, until: since, isOver: true, ...figures };
    this.drafts[kind] = { ...draft, segmentsBefore: this.segments - 1 };
    return this.drafts[kind];
  }

  private update(draft: Draft): void {
    draft.segments = this.segments - draft.segmentsBefore;
    if (microsBetween(draft.toldAt ?? draft.since, draft.until) >= UPDATE_MICROS) this.tell(draft);
  }

  private close(kind: Kind): void {
    const draft = this.drafts[kind];
    if (draft) this.tell(draft);
    delete this.drafts[kind];
  }

  private tell(draft: Draft): void {
    const { toldAt: _toldAt, segmentsBefore: _segmentsBefore, ...holdup } = draft;
    if (!isWorthTelling(holdup)) return;
    draft.toldAt = draft.until;
    this.sink.transportEvent({ topic: 'holdup', holdup }, draft.until);
  }
}

function isWorthTelling({ kind, count, timeouts, heldMicros, longestMicros }: Holdup): boolean {
  if (kind === 'resent') return timeouts > 0;
  if (kind === 'late-acks') return count >= FEWEST_ACKS.timed;
  return Math.max(heldMicros, longestMicros) >= STALL_MICROS;
}
