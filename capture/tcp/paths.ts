import { formatAddress } from '../network/address.ts';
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
    const ports = portsOf(datagram);
    for (let path = this.byHash.get(hashOf(datagram)); path !== undefined; path = path.sameHash) {
      this.sender = ports === path.ports && hasAddresses(path, 0, datagram) ? 0 : 1;
      if (this.sender === 0 || (swapped(ports) === path.ports && hasAddresses(path, 1, datagram))) return path;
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

/** The same for both directions. */
function hashOf(datagram: Datagram): number {
  const ports = portsOf(datagram);
  let source = Math.imul(HASH_SEED ^ (ports >>> 16), 0x9e3779b1);
  let destination = Math.imul(HASH_SEED ^ (ports & 0xffff), 0x9e3779b1);
  for (let i = 0; i * 4 < datagram.addressSize; i++) {
    source = mixed(source, word(datagram, 0, i));
    destination = mixed(destination, word(datagram, 1, i));
  }
  return ((source ^ (source >>> 13)) + (destination ^ (destination >>> 13))) & 0x3fffffff;
}

function mixed(hash: number, word: number): number {
  return Math.imul(hash ^ (hash >>> 15) ^ word, 0x85ebca6b);
}

/** The source's in the upper half. */
function portsOf({ view, start }: Datagram): number {
  return view.getInt32(start);
}

function swapped(ports: number): number {
  return (ports << 16) | (ports >>> 16);
}

/** In these helpers `end` is 0 for the packet's source and 1 for its destination. */
function word({ addresses, sourceOffset, addressSize }: Datagram, end: Side, index: number): number {
  return addresses.getInt32(sourceOffset + end * addressSize + index * 4);
}

function endpoint({ addressBytes, addressSize, view, start }: Datagram, end: Side): Endpoint {
  return {
    address: formatAddress(addressBytes.subarray(end * addressSize, (end + 1) * addressSize)),
    port: view.getUint16(start + 2 * end),
  };
}

/** Whether the path's side 0 is at that end of the packet. */
function hasAddresses({ words }: Path<unknown>, end: Side, datagram: Datagram): boolean {
  const count = datagram.addressSize >> 2;
  if (words.length !== 2 * count) return false;
  for (let i = 0; i < count; i++) {
    if (words[i] !== word(datagram, end, i) || words[count + i] !== word(datagram, otherSide(end), i)) return false;
  }
  return true;
}
