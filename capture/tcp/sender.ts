import { type ConnectionSink, microsBetween, type Side, type Timestamp } from '../stream.ts';
import { HoldupWatch, STALL_MICROS } from './holdup-watch.ts';
import { ahead, COPY_MICROS, isSeenElsewhere, type Segment, SHORTEST_TIMEOUT_MICROS } from './segment.ts';

/** Offload cuts a segment into packets of about this size after it was captured, and gives each the next id. */
const OFFLOADED_SIZE = 1448;
const NEARLY_ALL = 0.9;
/** Fewer stale repeats prove nothing, since a network may duplicate a packet or two by itself. */
const FEWEST_STALE = 3;

/** How one side's sending went: what it sent again, what was only captured again, and how long it waited for ACKs. */
export class Sender {
  /** Where and when its latest new bytes were seen. */
  at: Timestamp | undefined;
  ttl = 0;
  duplicateBytes = 0;
  longestUnacknowledgedUs: number | undefined;
  /** Whether the capture has the peer's bare ACKs, without which bytes only seem to wait for one. */
  seesAcks = false;
  readonly holdups: HoldupWatch;
  private sentBytes = 0;
  private segments = 0;
  private newestStamp = 0;
  private newestId = 0;
  private latestSeq = 0;
  /** If the latest segment was a repeat: when it was seen. */
  private repeatedAt: Timestamp | undefined;
  private resends = 0;
  /** Repeats with no timestamp or id to tell whether they were sent again. */
  private doubtfulRepeats = 0;
  /** Repeats with an outdated ACK number. A retransmission would carry the current one, so these were captured twice. */
  private staleRepeats = 0;
  private newestAck = 0;
  /** One segment at a time is timed, as TCP itself does. */
  private timedSince: Timestamp | undefined;
  private timedEnd = 0;
  private timedResends = 0;

  constructor(
    private readonly side: Side,
    private readonly sink: ConnectionSink,
  ) {
    this.holdups = new HoldupWatch(side, sink);
  }

  /** Whether the capture has a second view of it: about all of its bytes twice, or one that lags by a clock's skew. */
  get isCapturedTwice(): boolean {
    if (this.hasLaggingView) return true;
    return this.sentBytes > 0 && this.duplicateBytes >= NEARLY_ALL * this.sentBytes;
  }

  private get hasLaggingView(): boolean {
    return this.staleRepeats >= FEWEST_STALE && 2 * this.staleRepeats > this.doubtfulRepeats;
  }

  retransmissions(isCapturedTwice: boolean): number {
    return this.resends + Math.max(0, this.doubtfulRepeats - (isCapturedTwice ? this.segments : 0));
  }

  /** Whether it left the sender after all that was seen before. Undefined if nothing in the packet tells. */
  isNewer({ stamp, ipId }: Segment): boolean | undefined {
    if (stamp !== this.newestStamp && stamp !== 0 && this.newestStamp !== 0) return ahead(stamp, this.newestStamp) > 0;
    return ipId === 0 || this.newestId === 0 ? undefined : (ipId - this.newestId) << 16 > 0;
  }

  noteNew(segment: Segment, end: number): void {
    this.at = segment.at;
    this.ttl = segment.ttl;
    this.sentBytes += segment.length;
    this.segments++;
    this.noteStamps(segment);
    this.latestSeq = segment.seq;
    this.newestAck = segment.ack;
    this.repeatedAt = undefined;
    if (this.timedSince === undefined && segment.length > 0) this.time(segment.at, end);
  }

  noteRepeat(segment: Segment, acknowledged: number): void {
    const { at, ttl, repeatedAt: latestAt = at } = this;
    const isNewer = this.isNewer(segment);
    const isPrompt = segment.seq === this.latestSeq && latestAt && !(microsBetween(latestAt, segment.at) > COPY_MICROS);
    this.latestSeq = segment.seq;
    this.repeatedAt = segment.at;
    if (isNewer) {
      this.noteStamps(segment);
      this.resends++;
      this.noteResend(segment, acknowledged);
    } else if (isNewer === undefined && !isPrompt && !(at && isSeenElsewhere({ at, ttl }, segment))) {
      this.doubtfulRepeats++;
      if (ahead(this.newestAck, segment.ack) > 0) this.staleRepeats++;
      if (this.hasLaggingView) return;
      if (this.timedSince && microsBetween(this.timedSince, segment.at) >= SHORTEST_TIMEOUT_MICROS)
        this.noteResend(segment, acknowledged);
    }
  }

  noteStamps({ stamp, ipId, length }: Segment): void {
    this.newestStamp = stamp;
    this.newestId = ipId && ipId + ((Math.max(0, length - 1) / OFFLOADED_SIZE) | 0);
  }

  /** A packet of the peer that acknowledges nothing new. */
  noteHeard(segment: Segment): void {
    if (this.timedSince !== undefined) this.holdups.heard(segment, this.timedSince);
  }

  noteAcknowledged(segment: Segment, highestSent: number): void {
    const { ack, at } = segment;
    if (this.timedSince === undefined) return;
    if (ahead(ack, this.timedEnd) < 0) {
      this.noteHeard(segment);
      return;
    }
    this.holdups.acknowledged(segment, this.timedSince);
    this.stopTiming(at, true);
    if (this.at !== undefined && ahead(highestSent, ack) > 0) this.time(this.at, highestSent);
  }

  /** The ACK that it waits for was left out. */
  forgetTiming(): void {
    this.timedSince = undefined;
  }

  end(at: Timestamp): void {
    this.holdups.end(this.timedSince, at);
    this.stopTiming(at, false);
  }

  private noteResend(segment: Segment, acknowledged: number): void {
    this.timedResends++;
    this.holdups.sentAgain(segment, acknowledged, this.timedSince);
  }

  /** Bytes that wait are sent again, so only a retransmission proves that the ACK is late and not just uncaptured. */
  private stopTiming(at: Timestamp, acknowledgedAtLast: boolean): void {
    const { timedSince, side } = this;
    this.timedSince = undefined;
    const resends = this.timedResends;
    if (timedSince === undefined || (resends === 0 && !(this.seesAcks && acknowledgedAtLast))) return;
    const micros = microsBetween(timedSince, at);
    const isStall = micros >= STALL_MICROS;
    if (isStall && resends === 0) return;
    if (micros >= (this.longestUnacknowledgedUs ?? 0)) this.longestUnacknowledgedUs = micros;
    if (isStall)
      this.sink.transportEvent({ topic: 'unacknowledged', from: side, micros, resends, acknowledgedAtLast }, at);
  }

  private time(since: Timestamp, end: number): void {
    this.timedSince = since;
    this.timedEnd = end;
    this.timedResends = 0;
  }
}
