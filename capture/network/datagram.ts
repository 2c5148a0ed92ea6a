import type { Timestamp } from '../stream.ts';

/** Where a packet's TCP segment lies. One instance serves all packets, so it is valid only during the call. */
export class Datagram {
  at!: Timestamp;
  /** Those that the capture file has on the packet. */
  comments: readonly string[] | undefined;
  /** The buffer with the innermost IP header, in which the destination address follows the source address. */
  addresses!: Buffer;
  sourceOffset = 0;
  addressSize = 0;
  /** IPv6 has no id, and some stacks leave it 0. */
  ipId = 0;
  ttl = 0;
  /** It is the beginning of a segment that could not be delivered, as an ICMP message quotes it. */
  isReturned = false;
  bytes!: Buffer;
  start = 0;
  /** The end of what was captured, and the end on the wire. */
  end = 0;
  wireEnd = 0;
  /** How much of the packet the capture kept. */
  snapLength = 0;
}
