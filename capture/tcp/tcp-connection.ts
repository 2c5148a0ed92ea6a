import { type ConnectionSink, type Ending, microsBetween, type Side, type Timestamp } from '../stream.ts';
import { HalfStream, type HeldBytes } from './half-stream.ts';
import { ACK, ahead, FIN, RST, type Segment, SYN } from './segment.ts';

/** Bytes that the peer acknowledged were missed by the capture, unless it has merely recorded them out of order. */
const REORDERING_MICROS = 50_000;
/** Bytes that it did not acknowledge may yet be sent again. */
const RETRANSMISSION_MICROS = 10_000_000;
/** In a quiet capture even the very next packet can be seconds later, so patience is counted in packets too. */
const PATIENCE_PACKETS = 256;
/** No real window is as large: an acknowledgement further ahead is nonsense. */
const LARGEST_WINDOW = 2 ** 26;

/**
 * Puts a connection's segments in order: each direction by sequence number, and the two by acknowledgement,
 * so that a reply is never delivered before the bytes that it answers.
 */
export class TcpConnection {
  ended = false;
  latest: Timestamp;
  private readonly halves: readonly [HalfStream, HalfStream];
  private reset: { readonly side: Side; readonly at: Timestamp } | undefined;
  private zeroWindows = 0;
  /** One bit for each side: whose window is now closed, and who has sent a packet. */
  private closedWindows = 0;
  private sidesSeen = 0;

  constructor(
    private readonly sink: ConnectionSink,
    heldBytes: HeldBytes,
    at: Timestamp,
  ) {
    this.halves = [new HalfStream(0, sink, heldBytes), new HalfStream(1, sink, heldBytes)];
    this.latest = at;
  }

  /** Whether it waits for packets that may never come. */
  get waiting(): boolean {
    return !this.ended && (this.reset !== undefined || this.longestHeld() !== undefined);
  }

  /** Whether the segment opens or continues a later connection between the same two ports. */
  isSupersededBy(side: Side, { flags, seq, length }: Segment): boolean {
    const half = this.halves[side];
    if (flags & SYN) return half.started ? seq !== half.first : this.ended || (side === 1 && !(flags & ACK));
    const over = this.ended || this.reset !== undefined;
    return (
      over && length > 1 && !(flags & RST) && (!half.started || Math.abs(ahead(seq, half.next)) > LARGEST_WINDOW / 64)
    );
  }

  receive(side: Side, segment: Segment): void {
    if (this.ended) return;
    const { flags } = segment;
    const half = this.halves[side];
    const peer = this.peerOf(half);
    this.latest = segment.at;
    this.sidesSeen |= 1 << side;
    if (flags & RST) {
      this.reset ??= { side, at: segment.at };
      return;
    }
    if (flags & SYN) {
      if (!half.started) half.begin(segment.seq, true);
      if (!peer.started && flags & ACK) peer.begin(segment.ack, true);
    } else if (segment.window === 0 || this.closedWindows !== 0) this.trackWindow(side, segment.window);
    const newlyAcknowledged = flags & ACK && peer.started ? ahead(segment.ack, peer.acknowledged) : 0;
    if (newlyAcknowledged > 0 && newlyAcknowledged < LARGEST_WINDOW) peer.acknowledged = segment.ack;

    if ((segment.length === 0 && !(flags & FIN)) || !half.admit(segment)) return;
    if (this.isDue(half, segment)) half.deliver(segment);
    else half.hold(segment);
    this.drain();
  }

  /** Stops waiting for whatever should have arrived by `now`. */
  expire(now: Timestamp): void {
    const overdue = (since: Timestamp, micros: number): boolean =>
      now.packet - since.packet >= PATIENCE_PACKETS && !(Math.abs(microsBetween(since, now)) < micros);
    this.giveUpWhile((head, acknowledged) =>
      overdue(head.at, acknowledged ? REORDERING_MICROS : RETRANSMISSION_MICROS),
    );
    if (this.reset && overdue(this.reset.at, REORDERING_MICROS)) this.end('closed');
  }

  /** A live source has gone quiet, so whatever it had reordered has arrived. */
  settle(): void {
    this.giveUpWhile((_head, acknowledged) => acknowledged);
    if (this.reset) this.end('closed');
  }

  /** Delivers everything that is held, whatever is missing in front of it. */
  flush(cause: 'lost' | 'buffer-full'): void {
    this.giveUpWhile(() => true, cause);
  }

  end(reason: Ending['reason']): void {
    this.flush('lost');
    if (this.ended) return;
    this.ended = true;
    for (const half of this.halves) {
      if (showsHole(half, half.acknowledged)) half.skipTo(half.acknowledged, 'lost', this.latest);
    }
    if (this.reset) this.sink.close(this.reset.side, 'reset', this.reset.at);
    const tcp = {
      retransmissions: this.halves[0].retransmissions + this.halves[1].retransmissions,
      zeroWindows: this.zeroWindows,
      oneDirection: this.sidesSeen !== 0b11,
    };
    this.sink.end({ reason: this.reset ? 'closed' : reason, tcp }, this.latest);
  }

  private peerOf(half: HalfStream): HalfStream {
    return this.halves[half === this.halves[0] ? 1 : 0];
  }

  private trackWindow(side: Side, window: number): void {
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
    cause: 'lost' | 'buffer-full' = 'lost',
  ): void {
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

/** How much of `half` that was not delivered `ack` covers. */
function unseen(half: HalfStream, ack: number): number {
  const size = ahead(ack, half.next);
  return size > 0 && size < LARGEST_WINDOW && half.started && !half.finished ? size : 0;
}

/** Whether `ack` shows a hole. One more than was seen may be only a FIN. */
function showsHole(half: HalfStream, ack: number): boolean {
  return unseen(half, ack) > (half.head ? 0 : 1);
}
