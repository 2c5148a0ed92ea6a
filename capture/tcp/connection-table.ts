import type { CaptureLimits } from '../limits.ts';
import { formatAddress } from '../network/address.ts';
import { i32, u16 } from '../network/bytes.ts';
import type { Datagram } from '../network/datagram.ts';
import type { Endpoint, Side, StreamSink, Timestamp } from '../stream.ts';
import type { HeldBytes } from './half-stream.ts';
import { ACK, readSegment, type Segment, SYN } from './segment.ts';
import { TcpConnection } from './tcp-connection.ts';

/** Ended connections are remembered so that their last ACKs and retransmissions do not look like new ones. */
const ENDED_REMEMBERED = 4096;
const EXPIRY_INTERVAL_PACKETS = 32;
/** Unpredictable, so that no capture can be made to put all its connections in one bucket. */
const HASH_SEED = (Math.random() * 2 ** 32) | 0;

interface Entry {
  readonly hash: number;
  /** Side 0's port and then side 1's; likewise their addresses, as 32-bit words. */
  readonly ports: number;
  readonly words: readonly number[];
  readonly connection: TcpConnection;
  sameHash: Entry | undefined;
}

/** Finds each segment's connection without building a key for it, and bounds what all connections hold. */
export class ConnectionTable {
  private readonly byHash = new Map<number, Entry>();
  private readonly open = new Set<Entry>();
  private readonly waiting = new Set<Entry>();
  private ended: Entry[] = [];
  private readonly heldBytes: HeldBytes = { total: 0 };
  private nextExpiry = 0;

  constructor(
    private readonly sink: StreamSink,
    private readonly limits: CaptureLimits,
  ) {}

  receive(datagram: Datagram): void {
    const segment = readSegment(datagram);
    if (!segment) return;
    const hash = (hashEnd(datagram, 0) + hashEnd(datagram, 1)) & 0x3fffffff;
    let entry = this.byHash.get(hash);
    let side: Side | undefined;
    for (; entry; entry = entry.sameHash) {
      side = isSender(entry, 0, datagram) ? 0 : isSender(entry, 1, datagram) ? 1 : undefined;
      if (side !== undefined) break;
    }
    if (!entry || side === undefined || entry.connection.isSupersededBy(side, segment)) {
      if (entry) this.forget(entry, 'port-reused');
      side = (segment.flags & (SYN | ACK)) === (SYN | ACK) ? 1 : 0;
      entry = this.add(hash, datagram, segment, side);
    }
    entry.connection.receive(side, segment);
    if (entry.connection.ended || entry.connection.waiting) this.file(entry);
    if (this.waiting.size > 0) this.expire(segment.at);
  }

  settle(): void {
    this.forEachWaiting((connection) => connection.settle());
  }

  finish(): void {
    this.forEachWaiting((connection) => connection.flush('lost'));
    for (const entry of this.open) this.forget(entry, 'input-ended');
  }

  private add(hash: number, datagram: Datagram, { flags, at }: Segment, sender: Side): Entry {
    if (this.open.size >= this.limits.connections) this.evictIdlest();
    const order = sender === 0 ? ([0, 1] as const) : ([1, 0] as const);
    const ends = [endpoint(datagram, order[0]), endpoint(datagram, order[1])] as const;
    const words = order.flatMap((end) =>
      Array.from({ length: datagram.addressSize / 4 }, (_, i) => word(datagram, end, i)),
    );
    const connection = new TcpConnection(
      this.sink.open({ ends, fromStart: (flags & SYN) !== 0 }, at),
      this.heldBytes,
      at,
    );
    const entry = {
      hash,
      ports: (ends[0].port << 16) | ends[1].port,
      words,
      connection,
      sameHash: this.byHash.get(hash),
    };
    this.byHash.set(hash, entry);
    this.open.add(entry);
    return entry;
  }

  /** Puts an entry in the collections that its state calls for. */
  private file(entry: Entry): void {
    if (entry.connection.waiting) this.waiting.add(entry);
    else this.waiting.delete(entry);
    if (!entry.connection.ended || !this.open.delete(entry)) return;
    if (this.ended.push(entry) < 2 * ENDED_REMEMBERED) return;
    for (const old of this.ended.splice(0, ENDED_REMEMBERED)) this.unlink(old);
  }

  private forEachWaiting(action: (connection: TcpConnection) => void): void {
    for (const entry of this.waiting) {
      action(entry.connection);
      this.file(entry);
    }
  }

  private expire(now: Timestamp): void {
    if (this.heldBytes.total > this.limits.outOfOrderBytes) {
      this.forEachWaiting((connection) => {
        if (this.heldBytes.total > this.limits.outOfOrderBytes / 2) connection.flush('buffer-full');
      });
    }
    if (now.packet < this.nextExpiry) return;
    this.forEachWaiting((connection) => connection.expire(now));
    this.nextExpiry = now.packet + Math.max(EXPIRY_INTERVAL_PACKETS, this.waiting.size);
  }

  private evictIdlest(): void {
    const idlest = [...this.open].sort((a, b) => a.connection.latest.packet - b.connection.latest.packet);
    for (const entry of idlest.slice(0, Math.ceil(idlest.length / 10))) this.forget(entry, 'evicted');
  }

  private forget(entry: Entry, reason: 'port-reused' | 'evicted' | 'input-ended'): void {
    entry.connection.end(reason);
    this.open.delete(entry);
    this.waiting.delete(entry);
    this.unlink(entry);
  }

  private unlink(entry: Entry): void {
    let before = this.byHash.get(entry.hash);
    if (before === entry) {
      if (entry.sameHash) this.byHash.set(entry.hash, entry.sameHash);
      else this.byHash.delete(entry.hash);
      return;
    }
    while (before && before.sameHash !== entry) before = before.sameHash;
    if (before) before.sameHash = entry.sameHash;
  }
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

function isSender({ ports, words }: Entry, side: Side, datagram: Datagram): boolean {
  const other = side === 0 ? 1 : 0;
  const count = datagram.addressSize / 4;
  if (ports !== ((port(datagram, side) << 16) | port(datagram, other)) || words.length !== 2 * count) return false;
  for (let i = 0; i < count; i++) {
    if (words[i] !== word(datagram, side, i) || words[count + i] !== word(datagram, other, i)) return false;
  }
  return true;
}
