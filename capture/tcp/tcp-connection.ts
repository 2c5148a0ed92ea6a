import {
  type ConnectionSink,
  type Ending,
  epochMicros,
  type Instant,
  microsBetween,
  otherSide,
  type Side,
  type TcpFacts,
  type Timestamp,
  type TransportEvent,
} from '../stream.ts';
import { HalfStream, type HeldBytes } from './half-stream.ts';
import { Handshake } from './handshake.ts';
import { Reset } from './reset.ts';
import { ACK, ahead, FIN, isNear, LARGEST_WINDOW, RST, type Segment, SYN } from './segment.ts';

/** Bytes that the peer acknowledged were missed by the capture, unless it has merely recorded them out of order. */
const REORDERING_MICROS = 50_000;
/** Bytes that it did not acknowledge may yet be sent again. */
const RETRANSMISSION_MICROS = 10_000_000;
/** In a quiet capture even the very next packet can be seconds later, so patience is counted in packets too. */
const PATIENCE_PACKETS = 256;
/** A segment whose two numbers are both further than this from a connection's is not of that connection. */
const SAME_CONNECTION = 2 ** 24;
const ABANDONED_MICROS = 10_000_000;

/**
 * Puts a connection's segments in order: each direction by sequence number, and the two by acknowledgement,
 * so that a reply is never delivered before the bytes that it answers.
 */
export class TcpConnection {
  ended = false;
  /** Its packets were picked from a capture, so holes are no loss. */
  isExtract = false;
  latest: Timestamp;
  private readonly halves: readonly [HalfStream, HalfStream];
  private handshake: Handshake | undefined;
  private reset: Reset | undefined;
  private sawStrayReset = false;
  private zeroWindows = 0;
  /** One bit for each side whose window is now closed. */
  private closedWindows = 0;
  /** Whether the packets of one side show that the other was answering. */
  private showsPeer = false;
  /** One bit for each side that has sent nothing since the background of a recording. */
  private inBackground: number;

  constructor(
    private readonly sink: ConnectionSink,
    heldBytes: HeldBytes,
    at: Timestamp,
    private readonly wholeFrom?: Instant,
  ) {
    this.inBackground = wholeFrom ? 0b11 : 0;
    this.halves = [new HalfStream(0, sink, heldBytes), new HalfStream(1, sink, heldBytes)];
    this.latest = at;
  }

  /** Whether it waits for packets that may never come. */
  get waiting(): boolean {
    return !this.ended && (this.reset !== undefined || (this.halves[0].head ?? this.halves[1].head) !== undefined);
  }

  /** Its opening is over, and neither end has closed. */
  get isEstablished(): boolean {
    return this.handshake?.isOver !== false && this.halves.every(({ finished }) => !finished);
  }

  half(side: Side): HalfStream {
    return this.halves[side];
  }

  /** Whether the segment opens or continues a later connection between the same two ports. */
  isSupersededBy(side: Side, segment: Segment): boolean {
    const { flags, seq, ack, length } = segment;
    const half = this.halves[side];
    if (flags & SYN) return this.isNewOpening(side, segment);
    if (length <= 1 || flags & RST || (this.inBackground & (1 << side) && !this.ended)) return false;
    if (this.ended || half.finished) return !half.started || ahead(seq + length, half.next) > 0 || isFar(half, seq);
    return isFar(half, seq) && (this.reset !== undefined || ((flags & ACK) !== 0 && isFar(this.peerOf(half), ack)));
  }

  /** If the segment is this connection's own opening, from a capture with another clock: where the rest came from. */
  sourceOfLaterPart(side: Side, { flags, seq, at }: Segment): string | undefined {
    const { started, first } = this.halves[side];
    const isOwn = (flags & SYN) !== 0 && started && ahead(first, seq) >= 0 && isNear(first, seq, SAME_CONNECTION);
    return isOwn && at.source !== this.latest.source ? this.latest.source : undefined;
  }

  receive(side: Side, segment: Segment): void {
    if (this.ended) return;
    const { flags, at } = segment;
    const half = this.halves[side];
    const peer = this.peerOf(half);
    this.latest = at;
    if (!half.isSeen && peer.isSeen) this.report({ topic: 'two-way' }, at);
    half.isSeen = true;
    half.ttl = segment.ttl;
    if (this.inBackground !== 0 && !(flags & SYN)) this.passLeftOut(side, segment);
    if (flags & RST) {
      this.receiveReset(side, segment);
      return;
    }
    if (flags & SYN) this.receiveSyn(half, segment);
    else if (this.handshake?.isOver === false && !this.completesHandshake(side, segment)) return;
    else {
      if (this.reset?.side === side && this.reset.isDisprovedBy(segment)) this.dismissReset(side, 'went-on', at);
      if (segment.window === 0 || this.closedWindows !== 0) this.trackWindow(side, segment);
      if (segment.length === 0) peer.sender.seesAcks = true;
    }
    half.position = (segment.seq + segment.length) | 0;
    if (flags & ACK) {
      if (peer.position !== segment.ack && (peer.position !== undefined || flags & SYN)) this.showsPeer = true;
      peer.position = segment.ack;
      if (peer.started) peer.acknowledge(segment);
    }

    if ((segment.length === 0 && !(flags & FIN)) || !half.admit(segment)) return;
    if (this.isDue(half, segment)) half.deliver(segment);
    else half.hold(segment);
    if (half.head !== undefined || peer.head !== undefined || half.finished) this.drain();
  }

  /** ICMP says that one of its packets could not be delivered. Only an opening gives up at that. */
  returned(at: Timestamp): void {
    if (!this.ended) this.handshake?.fail('unreachable', at);
  }

  report(event: TransportEvent, at: Timestamp): void {
    if (!this.ended) this.sink.transportEvent(event, at);
  }

  /** Stops waiting for whatever should have arrived by `now`. */
  expire(now: Timestamp): void {
    this.giveUpOverdue(
      (since, micros) =>
        now.packet - since.packet >= PATIENCE_PACKETS && !(Math.abs(microsBetween(since, now)) < micros),
    );
  }

  /** On a live source: every packet up to this time has arrived, however few they were. */
  timePassed(now: number): void {
    const overdue = (since: Timestamp, micros: number): boolean => now - (epochMicros(since) ?? now) >= micros;
    if (this.waiting) this.giveUpOverdue(overdue);
    this.handshake?.timePassed(overdue);
    // A reply that the capture missed may show in nothing but its ACK.
    if (!this.ended && !this.waiting && overdue(this.latest, REORDERING_MICROS)) this.skipAcknowledged();
  }

  private giveUpOverdue(overdue: (since: Timestamp, micros: number) => boolean): void {
    this.giveUpWhile((head, acknowledged) =>
      overdue(head.at, acknowledged ? REORDERING_MICROS : RETRANSMISSION_MICROS),
    );
    const { reset } = this;
    if (reset && overdue(reset.at, reset.isExact ? REORDERING_MICROS : RETRANSMISSION_MICROS)) this.end('closed');
  }

  /** A live source has gone quiet, so whatever it had reordered has arrived. */
  settle(): void {
    this.giveUpWhile((_head, acknowledged) => acknowledged);
    if (this.reset?.isExact) this.end('closed');
  }

  /** Delivers everything that is held, whatever is missing in front of it. */
  flush(cause: 'lost' | 'buffer-full'): void {
    this.giveUpWhile(() => true, cause);
  }

  end(reason: Ending['reason'], watchedUntil = this.latest): void {
    this.flush('lost');
    if (this.ended) return;
    this.ended = true;
    this.skipAcknowledged();
    if (!this.reset) this.handshake?.end(watchedUntil);
    for (const { sender } of this.halves) sender.end(this.latest);
    if (this.reset) this.sink.close(this.reset.side, 'reset', this.reset.at);
    this.sink.end({ reason: this.reset ? 'closed' : reason, tcp: this.facts(), watchedUntil }, this.latest);
  }

  private skipAcknowledged(): void {
    for (const half of this.halves) {
      if (showsHole(half, half.acknowledged))
        half.skipTo(half.acknowledged, this.isExtract ? 'left-out' : 'lost', this.latest);
    }
  }

  /** In the background of a recording, and just after it, any number of bytes may be left out before a segment. */
  private passLeftOut(side: Side, { seq, ack, flags, at }: Segment): void {
    const peer = otherSide(side);
    if (this.inBackground & (1 << side)) this.halves[side].resumeAt(seq, at);
    // An ACK of one more may be that of a FIN.
    if (this.inBackground & (1 << peer) && flags & ACK && ahead(ack, this.halves[peer].next) !== 1)
      this.halves[peer].resumeAt(ack, at);
    if (this.wholeFrom && microsBetween(this.wholeFrom, at) > 0) this.inBackground &= ~(1 << side);
  }

  private facts(): TcpFacts {
    const [first, second] = [this.halves[0].sender, this.halves[1].sender];
    const isCapturedTwice = first.isCapturedTwice && second.isCapturedTwice;
    const retransmissions = first.retransmissions(isCapturedTwice) + second.retransmissions(isCapturedTwice);
    const { handshake } = this;
    // A peer that is dead, or was never there, sends nothing that could have been captured.
    const isPeerSilent = !this.showsPeer && (handshake ? !handshake.isOver : retransmissions > 0);
    return {
      retransmissions,
      duplicateBytes: first.duplicateBytes + second.duplicateBytes,
      zeroWindows: this.zeroWindows,
      oneDirection: !isPeerSilent && this.halves.some(({ isSeen }) => !isSeen),
      connectUs: handshake?.connectUs,
      connectFailure: handshake?.failure,
      longestUnacknowledgedUs: [first.longestUnacknowledgedUs, second.longestUnacknowledgedUs],
      roundTripUs: [first.holdups.roundTripUs, second.holdups.roundTripUs],
    };
  }

  private isNewOpening(side: Side, syn: Segment): boolean {
    const half = this.halves[side];
    const isAnswer = (syn.flags & ACK) !== 0;
    if (!half.started) return this.ended || (side === 1 && !isAnswer);
    // A server may answer a repeated SYN with another number, as with SYN cookies.
    if (syn.seq !== half.first) return !(isAnswer && this.isOpening(syn.ack));
    if (isAnswer || this.handshake?.isCopy(syn)) return false;
    if (this.ended) return true;
    if (half.highestSent === half.first) return false;
    if (this.reset?.isExact || half.finished) return true;
    return half.sender.isNewer(syn) ?? microsBetween(this.latest, syn.at) >= ABANDONED_MICROS;
  }

  private isOpening(ack: number): boolean {
    const [client] = this.halves;
    return this.handshake?.isOver === false && ahead(ack, client.first) >= 0 && ahead(ack, client.highestSent) <= 0;
  }

  private receiveSyn(half: HalfStream, syn: Segment): void {
    const peer = this.peerOf(half);
    const isAnswer = (syn.flags & ACK) !== 0;
    const isFirst = !half.started;
    if (isFirst || syn.seq !== half.first) half.begin(syn.seq, true);
    if (isFirst) half.sender.noteStamps(syn);
    if (this.handshake?.isOver === false && (isAnswer || this.reset?.side === 0)) this.reset = undefined;
    if (isAnswer) {
      if (!peer.started) peer.begin(syn.ack, true);
      this.handshake?.answered(syn.at);
    } else if (isFirst) this.handshake = new Handshake(this.sink, syn);
    else this.handshake?.synAgain(syn);
  }

  /** A server that still knows an earlier connection between these ports answers a SYN with that one's numbers. */
  private completesHandshake(side: Side, { ack, at, length }: Segment): boolean {
    const server = this.halves[1];
    if (side === 1 && !server.started && !this.isOpening(ack) && (length === 0 || isFar(this.halves[0], ack))) {
      server.sender.duplicateBytes += length;
      return false;
    }
    this.handshake?.complete(at);
    return true;
  }

  private receiveReset(side: Side, segment: Segment): void {
    const half = this.halves[side];
    const reset = new Reset(side, segment, half, this.peerOf(half));
    if (side === 1 && !half.started) this.handshake?.fail('refused', segment.at);
    if (reset.isOutsideWindow) {
      if (!this.reset && this.handshake?.isOver !== false) this.dismissReset(side, 'outside-window', segment.at);
    } else if (!this.reset || (reset.isExact && !this.reset.isExact)) this.reset = reset;
  }

  private dismissReset(from: Side, why: 'outside-window' | 'went-on', at: Timestamp): void {
    this.reset = undefined;
    if (!this.sawStrayReset) this.report({ topic: 'reset-ignored', from, why }, at);
    this.sawStrayReset = true;
  }

  private peerOf(half: HalfStream): HalfStream {
    return this.halves[half === this.halves[0] ? 1 : 0];
  }

  private trackWindow(side: Side, { window, at }: Segment): void {
    this.peerOf(this.halves[side]).sender.holdups.window(window === 0, at);
    const bit = 1 << side;
    if (window === 0 && !(this.closedWindows & bit)) this.zeroWindows++;
    this.closedWindows = window === 0 ? this.closedWindows | bit : this.closedWindows & ~bit;
  }

  private isDue(half: HalfStream, { seq, ack, flags }: Segment): boolean {
    return ahead(seq, half.next) <= 0 && !(flags & ACK && unseen(this.peerOf(half), ack) > 0);
  }

  private drain(): void {
    const [first, second] = this.halves;
    for (;;) {
      const firstDue = first.head && this.isDue(first, first.head);
      const secondDue = second.head && this.isDue(second, second.head);
      if (!firstDue && !secondDue) break;
      (firstDue && secondDue ? this.longestHeld() : firstDue ? first : second)?.deliverHead();
    }
    if (first.finished && second.finished) this.end('closed');
  }

  private longestHeld(): HalfStream | undefined {
    const [first, second] = this.halves;
    if (!first.head || !second.head) return first.head ? first : second.head && second;
    return first.head.at.packet <= second.head.at.packet ? first : second;
  }

  private giveUpWhile(
    should: (head: Segment, acknowledged: boolean) => boolean,
    why: 'lost' | 'buffer-full' = 'lost',
  ): void {
    const cause = this.isExtract && why === 'lost' ? 'left-out' : why;
    for (let half = this.longestHeld(); half?.head && !this.ended; half = this.longestHeld()) {
      const { head } = half;
      const peer = this.peerOf(half);
      const behindHole = ahead(head.seq, half.next) > 0;
      if (!should(head, !behindHole || ahead(half.acknowledged, half.next) > 0)) return;

      const peerResumes = peer.head && ahead(peer.head.seq, head.ack) < 0 ? peer.head.seq : head.ack;
      if (behindHole) half.skipTo(head.seq, cause, head.at);
      else if (ahead(peerResumes, peer.next) > 0 && head.flags & ACK && showsHole(peer, head.ack))
        peer.skipTo(peerResumes, cause, head.at);
      // Each waits for the other, as happens when only a late retransmission was captured.
      else half.deliverHead();
      this.drain();
    }
  }
}

function isFar({ position }: HalfStream, number: number): boolean {
  return position !== undefined && !isNear(number, position, SAME_CONNECTION);
}

/** How much of `half` that was not delivered `ack` covers. */
function unseen(half: HalfStream, ack: number): number {
  const size = ahead(ack, half.next);
  return size > 0 && size < LARGEST_WINDOW && half.started && half.isSeen && !half.finished ? size : 0;
}

/** Whether `ack` shows a hole. One more than was seen may be only a FIN. */
function showsHole(half: HalfStream, ack: number): boolean {
  return unseen(half, ack) > (half.head ? 0 : 1);
}
