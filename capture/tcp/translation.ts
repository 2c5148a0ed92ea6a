/** Address translation changes addresses and ports, but not sequence numbers. A proxy changes all of them. */

import { type Endpoint, type Ends, microsBetween, otherSide, type Side } from '../stream.ts';
import { ACK, COPY_MICROS, isNear, isSeenElsewhere, RST, type Segment, SYN } from './segment.ts';
import type { TcpConnection } from './tcp-connection.ts';

const SLOT_BITS = 16;
const IN_FLIGHT = 2 ** 22;

/** Which connection has lately used a sequence number. It forgets by overwriting, so its size is fixed. */
export class SequenceIndex {
  /** A number and a connection's id in each slot. SYNs have the upper half, so that data cannot crowd them out. */
  private readonly slots = new Int32Array(4 << SLOT_BITS);

  note({ seq, ack, flags, length }: Segment, id: number): void {
    if (flags & SYN) this.put(seq, 1, id);
    this.put((seq + length) | 0, 0, id);
    if (flags & ACK) this.put(ack, 0, id);
  }

  /** The ids of connections that the segment may belong to. */
  candidates({ seq, ack, flags, length }: Segment): number[] {
    const found = [this.get(seq, 1), this.get((seq + length) | 0, 0), this.get(seq, 0)];
    if (flags & ACK) found.push(this.get(ack, 1), this.get(ack, 0));
    return found.filter((id) => id !== 0);
  }

  private put(number: number, half: 0 | 1, id: number): void {
    const slot = slotOf(number, half);
    this.slots[slot] = number;
    this.slots[slot + 1] = id;
  }

  private get(number: number, half: 0 | 1): number {
    const slot = slotOf(number, half);
    return this.slots[slot] === number ? (this.slots[slot + 1] as number) : 0;
  }
}

function slotOf(number: number, half: 0 | 1): number {
  return ((half << SLOT_BITS) | (Math.imul(number, 0x9e3779b1) >>> (32 - SLOT_BITS))) << 1;
}

export interface Known {
  readonly connection: TcpConnection;
  readonly ends: Ends;
  readonly fromStart: boolean;
}

/** Whether `segment`, which has the other addresses `ends`, is one that `side` sent on the known connection. */
export function isTranslated(known: Known, side: Side, segment: Segment, ends: Ends): boolean {
  return (
    numbersAgree(known.connection, side, segment) &&
    mayBeSameEnds(known, ends, segment) &&
    isExpected(known.connection, side, segment)
  );
}

function numbersAgree(connection: TcpConnection, side: Side, { flags, seq, ack }: Segment): boolean {
  const [half, peer] = [connection.half(side), connection.half(otherSide(side))];
  const isAt = (position: number | undefined, number: number): boolean =>
    position !== undefined && isNear(position, number, IN_FLIGHT);
  if (!(flags & ACK)) return flags & SYN ? side === 0 && half.started && seq === half.first : seq === half.position;
  const answersSyn = flags & SYN || (flags & RST && half.position === undefined);
  if (!answersSyn)
    return isAt(peer.position, ack) && (half.position === undefined ? side === 1 : isAt(half.position, seq));
  return (
    side === 1 &&
    peer.started &&
    isNear(ack, peer.first, peer.highestSent - peer.first) &&
    (!half.started || seq === half.first)
  );
}

/** Test tools and simple stacks give every connection the same numbers, so the addresses must be plausible too. */
function mayBeSameEnds({ ends: known, fromStart, connection }: Known, ends: Ends, { stamp, ipId }: Segment): boolean {
  if (isSame(known[0], ends[1]) || isSame(known[1], ends[0])) return false;
  const client = fromStart || known[0].port > known[1].port ? 0 : 1;
  if (known[client].port === ends[client].port) return true;
  if (known[client].address === ends[client].address) return false;
  return stamp !== 0 || ipId !== 0 || looksRandom(connection.half(client).position);
}

/** Real stacks draw their numbers from all 32 bits, and test tools count from a small one. */
function looksRandom(number: number | undefined): boolean {
  return number !== undefined && !isNear(number, 0, IN_FLIGHT);
}

function isSame(a: Endpoint, b: Endpoint): boolean {
  return a.port === b.port && a.address === b.address;
}

/** It is the direction that was missing, or a packet that is passing another point. */
function isExpected(connection: TcpConnection, side: Side, segment: Segment): boolean {
  const { isSeen, ttl } = connection.half(side);
  const at = connection.latest;
  if (!isSeen || isSeenElsewhere({ at, ttl }, segment)) return true;
  // A SYN has passed every point of a host before its answer passes the first.
  const isLateSyn = side === 0 && (segment.flags & SYN) !== 0 && connection.half(1).isSeen;
  return !isLateSyn && Math.abs(microsBetween(at, segment.at)) <= COPY_MICROS;
}
