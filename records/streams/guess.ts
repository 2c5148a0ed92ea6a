import type { Side } from '../../capture/stream.ts';
import type { Protocol } from '../../dissectors/engine/protocol.ts';

/** This many plausible messages in a row count as much as one certain message. */
const CONVINCING_RUN = 4;

/** A hypothesis of a connection's protocol and client side, with the unbroken run of messages that supports it. */
export class Guess {
  /** The client's first message came only after other bytes. */
  preceded = false;
  private messages = 0;
  private beganAtFirstByte = false;
  /** Where in each side's bytes the next message must begin. */
  private next: [number | undefined, number | undefined] = [undefined, undefined];

  constructor(
    readonly protocol: Protocol,
    readonly clientSide: Side,
  ) {}

  get isStanding(): boolean {
    return this.messages > 0;
  }

  get isConvincing(): boolean {
    return this.messages >= CONVINCING_RUN;
  }

  /** Whether the run takes in a request, whose body says more than a reply's header. */
  get hasRequest(): boolean {
    return this.next[this.clientSide] !== undefined;
  }

  /** Whether the run has so many messages, and explains all that one side sent. */
  explainsSide(messages: number): boolean {
    return this.beganAtFirstByte && this.messages >= messages;
  }

  add(side: Side, offset: number, size: number): void {
    if (this.next[side] === offset + size) return;
    if ((this.next[side] ?? offset) !== offset) this.withdraw();
    if (side === this.clientSide && this.next[side] === undefined) this.preceded = offset > 0;
    this.beganAtFirstByte ||= offset === 0;
    this.next[side] = offset + size;
    this.messages++;
  }

  expects(side: Side, offset: number): boolean {
    return this.next[side] === offset;
  }

  withdraw(): void {
    this.messages = 0;
    this.beganAtFirstByte = false;
    this.next = [undefined, undefined];
  }
}
