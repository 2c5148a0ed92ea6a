import type { Timestamp } from '../stream.ts';
import { viewOf } from './bytes.ts';

/** Where a packet's TCP segment lies. One instance serves all packets, so it is valid only during the call. */
export class Datagram {
  at!: Timestamp;
  /** The packet's comments in the capture file. */
  comments: readonly string[] | undefined;
  /** The bytes with the innermost IP header, in which the destination address follows the source address. */
  addresses!: DataView;
  sourceOffset = 0;
  addressSize = 0;
  /** IPv6 has no id, and some stacks leave it 0. */
  ipId = 0;
  ttl = 0;
  /** It is the beginning of a segment that could not be delivered, as an ICMP message quotes it. */
  isReturned = false;
  bytes!: Buffer;
  view!: DataView;
  start = 0;
  /** The end of what was captured, and the end on the wire. */
  end = 0;
  wireEnd = 0;
  /** How much of the packet the capture kept. */
  snapLength = 0;

  /** Packet after packet lies in the same buffer, and making a view is slow. */
  moveTo(bytes: Buffer): void {
    if (bytes === this.bytes) return;
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }

  /** Those of the source and then of the destination. */
  get addressBytes(): Buffer {
    const { buffer, byteOffset } = this.addresses;
    return Buffer.from(buffer, byteOffset + this.sourceOffset, 2 * this.addressSize);
  }
}
