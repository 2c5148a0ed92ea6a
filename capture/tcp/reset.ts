import type { Side, Timestamp } from '../stream.ts';
import type { HalfStream } from './half-stream.ts';
import { ACK, ahead, type Segment } from './segment.ts';

/** A reset further than this from all that its sender has sent is taken to be outside the peer's window. */
const USUAL_WINDOW = 2 ** 20;

/** A reset that has yet to show whether it ended the connection. */
export class Reset {
  readonly at: Timestamp;
  /** How far its sequence number is from the bytes that were in flight. */
  private readonly distance: number;
  private readonly sent: number;
  private readonly peerSent: number | undefined;

  constructor(
    readonly side: Side,
    { at, seq }: Segment,
    half: HalfStream,
    peer: HalfStream,
  ) {
    this.at = at;
    const [low, high] = half.started
      ? [half.acknowledged, half.highestSent]
      : [half.position ?? seq, half.position ?? seq];
    // A FIN takes up one number.
    this.distance = Math.max(
      0,
      Math.min(ahead(low, seq), ahead(high, seq)) - 1,
      Math.min(ahead(seq, low), ahead(seq, high)) - 1,
    );
    this.sent = this.distance > 0 && ahead(seq, high) < 0 ? high : seq;
    this.peerSent = peer.started ? peer.highestSent : undefined;
  }

  get isExact(): boolean {
    return this.distance === 0;
  }

  get isOutsideWindow(): boolean {
    return this.distance > USUAL_WINDOW;
  }

  /** Whether a later packet from the same side shows that it lives, rather than having been sent before the reset. */
  isDisprovedBy({ flags, seq, ack, length }: Segment): boolean {
    if (length > 0 && ahead(seq + length, this.sent) > 0) return true;
    return (flags & ACK) !== 0 && this.peerSent !== undefined && ahead(ack, this.peerSent) > 1;
  }
}
