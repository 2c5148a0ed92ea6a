import { commentOf } from '../container/tap-comment.ts';
import { parseAddress } from '../network/address.ts';
import {
  type ConnectionSink,
  type Endpoint,
  type Gap,
  otherSide,
  type Side,
  type Timestamp,
  type TransportEvent,
} from '../stream.ts';
import { ACK, FIN, PSH, RST, SYN } from '../tcp/segment.ts';
import type { FileFormat } from './file-format.ts';

const ETHERNET_SIZE = 14;
const TCP_SIZE = 20;
const TCP_PROTOCOL = 6;
const HOP_LIMIT = 64;
const LARGEST_SEGMENT = 65_000;
/** A window scale of 14, so that no analyzer takes the window for full. */
const SYN_OPTIONS = Buffer.of(1, 3, 3, 14);
const NOTHING: Buffer = Buffer.alloc(0);
/** The golden ratio in 32 bits, whose multiples lie far apart. */
const SEQUENCE_STRIDE = 0x9e3779b9;

export function firstSequenceOf(conn: number): number {
  return Math.imul(conn, SEQUENCE_STRIDE);
}

/** Makes up the packets that would have carried a connection's bytes. TCP checksums are left 0. */
export class PacketMaker implements ConnectionSink {
  private readonly addresses: readonly [Buffer, Buffer];
  private readonly next: [number, number];
  /** Comments for the next packet. */
  private readonly comments: string[] = [];

  /** `firstSequence` should differ between connections with the same ends. */
  constructor(
    private readonly ends: readonly [Endpoint, Endpoint],
    firstSequence: number,
    at: Timestamp,
    private readonly format: FileFormat,
    private readonly write: (block: Buffer) => void,
  ) {
    const widen = ends.some(({ address }) => address.includes(':'));
    const bytesOf = ({ address }: Endpoint): Buffer => {
      const bytes = parseAddress(address);
      return widen && bytes.length === 4 ? Buffer.concat([parseAddress('::ffff:0:0').subarray(0, 12), bytes]) : bytes;
    };
    this.addresses = [bytesOf(ends[0]), bytesOf(ends[1])];
    this.next = [firstSequence, ~firstSequence];
    this.packet(0, SYN, NOTHING, at);
    this.packet(1, SYN | ACK, NOTHING, at);
    this.packet(0, ACK, NOTHING, at);
  }

  data(from: Side, bytes: Buffer, start: number, end: number, at: Timestamp): void {
    for (let offset = start; offset < end; offset += LARGEST_SEGMENT)
      this.packet(from, PSH | ACK, bytes.subarray(offset, Math.min(end, offset + LARGEST_SEGMENT)), at);
  }

  gap(from: Side, { size }: Gap): void {
    this.next[from] = (this.next[from] + size) | 0;
  }

  close(from: Side, how: 'fin' | 'reset', at: Timestamp): void {
    this.packet(from, (how === 'fin' ? FIN : RST) | ACK, NOTHING, at);
  }

  transportEvent(event: TransportEvent, at: Timestamp): void {
    if (event.topic !== 'intervention' || !this.format.hasComments) return;
    this.comments.push(commentOf(event));
    if (event.standsAlone) this.packet(event.from, ACK, NOTHING, at);
  }

  secured(): void {}

  end(): void {}

  private packet(from: Side, flags: number, payload: Buffer, at: Timestamp): void {
    const to = otherSide(from);
    const options = flags & SYN ? SYN_OPTIONS : NOTHING;
    const isIpv6 = this.addresses[0].length === 16;
    const segmentSize = TCP_SIZE + options.length + payload.length;
    const ip = this.format.frameOffset + ETHERNET_SIZE;
    const tcp = ip + (isIpv6 ? 40 : 20);
    const block = this.format.block(tcp + segmentSize - this.format.frameOffset, at, this.comments);
    this.comments.length = 0;

    block.writeUInt16BE(isIpv6 ? 0x86dd : 0x0800, ip - 2);
    (isIpv6 ? ipv6Header : ipv4Header)(block, ip, this.addresses[from], this.addresses[to], segmentSize);
    block.writeUInt16BE(this.ends[from].port, tcp);
    block.writeUInt16BE(this.ends[to].port, tcp + 2);
    block.writeInt32BE(this.next[from], tcp + 4);
    block.writeInt32BE(flags & ACK ? this.next[to] : 0, tcp + 8);
    block[tcp + 12] = (TCP_SIZE + options.length) << 2;
    block[tcp + 13] = flags;
    block.writeUInt16BE(0xffff, tcp + 14);
    block.set(options.length > 0 ? options : payload, tcp + TCP_SIZE);
    this.next[from] = (this.next[from] + payload.length + (flags & (SYN | FIN) ? 1 : 0)) | 0;
    this.write(block);
  }
}

function ipv4Header(block: Buffer, at: number, source: Buffer, destination: Buffer, payloadSize: number): void {
  block[at] = 0x45;
  block.writeUInt16BE(20 + payloadSize, at + 2);
  block[at + 8] = HOP_LIMIT;
  block[at + 9] = TCP_PROTOCOL;
  block.set(source, at + 12);
  block.set(destination, at + 16);
  let sum = 0;
  for (let word = at; word < at + 20; word += 2) sum += block.readUInt16BE(word);
  block.writeUInt16BE(0xffff - (sum % 0xffff || 0xffff), at + 10);
}

function ipv6Header(block: Buffer, at: number, source: Buffer, destination: Buffer, payloadSize: number): void {
  block[at] = 0x60;
  block.writeUInt16BE(payloadSize, at + 4);
  block[at + 6] = TCP_PROTOCOL;
  block[at + 7] = HOP_LIMIT;
  block.set(source, at + 8);
  block.set(destination, at + 24);
}
