import { formatAddress } from '../network/address.ts';
import { i32, u16 } from '../network/bytes.ts';
import type { Datagram } from '../network/datagram.ts';
import { type Endpoint, type Ends, otherSide, type Side } from '../stream.ts';

/** Unpredictable, so that no capture can be made to put all its connections in one bucket. */
const HASH_SEED = (Math.random() * 2 ** 32) | 0;

/** A pair of addresses and ports. A connection has several if its addresses are translated on the way. */
export interface Path<Owner> {
  readonly owner: Owner;
  readonly hash: number;
  /** Side 0's port and then side 1's; likewise their addresses, as 32-bit words. */
  readonly ports: number;
  readonly words: readonly number[];
  sameHash: Path<Owner> | undefined;
}

/** Finds each packet's path without building a key for it. */
export class Paths<Owner> {
  /** Who sent the packet whose path was last found or added. */
  sender: Side = 0;
  private readonly byHash = new Map<number, Path<Owner>>();

  find(datagram: Datagram): Path<Owner> | undefined {
    for (let path = this.byHash.get(hashOf(datagram)); path; path = path.sameHash) {
      this.sender = isSender(path, 0, datagram) ? 0 : 1;
      if (this.sender === 0 || isSender(path, 1, datagram)) return path;
    }
    return undefined;
  }

  add(owner: Owner, datagram: Datagram, sender: Side, ends: Ends): Path<Owner> {
    this.sender = sender;
    const hash = hashOf(datagram);
    const words = [sender, otherSide(sender)].flatMap((end) =>
      Array.from({ length: datagram.addressSize / 4 }, (_, i) => word(datagram, end, i)),
    );
    const ports = (ends[0].port << 16) | ends[1].port;
    const path = { owner, hash, ports, words, sameHash: this.byHash.get(hash) };
    this.byHash.set(hash, path);
    return path;
  }

  remove(path: Path<Owner>): void {
    let before = this.byHash.get(path.hash);
    if (before === path) {
      if (path.sameHash) this.byHash.set(path.hash, path.sameHash);
      else this.byHash.delete(path.hash);
      return;
    }
    while (before && before.sameHash !== path) before = before.sameHash;
    if (before) before.sameHash = path.sameHash;
  }
}

/** A packet's addresses in the order of the sides. */
export function endsOf(datagram: Datagram, sender: Side): Ends {
  return [endpoint(datagram, sender), endpoint(datagram, otherSide(sender))];
}

function hashOf(datagram: Datagram): number {
  return (hashEnd(datagram, 0) + hashEnd(datagram, 1)) & 0x3fffffff;
}

/** In these helpers `end` is 0 for the packet's source and 1 for its destination. */
function word({ addresses, sourceOffset, addressSize }: Datagram, end: Side, index: number): number {
  return i32(addresses, sourceOffset + end * addressSize + index * 4);
}

function port({ bytes, start }: Datagram, end: Side): number {
  return u16(bytes, start + 2 * end);
}

function endpoint(datagram: Datagram, end: Side): Endpoint {
  const offset = datagram.sourceOffset + end * datagram.addressSize;
  return {
    address: formatAddress(datagram.addresses.subarray(offset, offset + datagram.addressSize)),
    port: port(datagram, end),
  };
}

function hashEnd(datagram: Datagram, end: Side): number {
  let hash = Math.imul(HASH_SEED ^ port(datagram, end), 0x9e3779b1);
  for (let i = 0; i * 4 < datagram.addressSize; i++) {
    hash = Math.imul(hash ^ (hash >>> 15) ^ word(datagram, end, i), 0x85ebca6b);
  }
  return hash ^ (hash >>> 13);
}

function isSender({ ports, words }: Path<unknown>, side: Side, datagram: Datagram): boolean {
  const other = side === 0 ? 1 : 0;
  const count = datagram.addressSize / 4;
  if (ports !== ((port(datagram, side) << 16) | port(datagram, other)) || words.length !== 2 * count) return false;
  for (let i = 0; i < count; i++) {
    if (words[i] !== word(datagram, side, i) || words[count + i] !== word(datagram, other, i)) return false;
  }
  return true;
}
