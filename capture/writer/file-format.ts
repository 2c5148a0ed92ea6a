import type { Packet } from '../container/container.ts';
import { PCAP_MICROSECONDS } from '../container/pcap.ts';
import { BLOCK, BYTE_ORDER_MAGIC, OPTION } from '../container/pcapng.ts';
import { LINK } from '../network/links.ts';
import type { Timestamp } from '../stream.ts';

/** How a capture file of Ethernet frames with microsecond times is written. */
export interface FileFormat {
  readonly header: Buffer;
  /** Where the frame begins in its block. */
  readonly frameOffset: number;
  readonly hasComments: boolean;
  /** A block with zeros in the place of the frame. */
  block(frameSize: number, at: Timestamp, comments: readonly string[]): Buffer;
}

const SNAP_LENGTH = 262_144;
const LONGEST_OPTION = 65_532;
const UNKNOWN = 0xffffffff;
const WORD = 2 ** 32;
const FIVES = Array.from({ length: 10 }, (_, power) => 5 ** power);
const NO_OPTIONS = Buffer.alloc(0);

function words(values: readonly number[], into: Buffer = Buffer.alloc(4 * values.length)): Buffer {
  for (const [index, value] of values.entries()) into.writeUInt32LE(value, 4 * index);
  return into;
}

/** A major and a minor version in one word. */
const version = (major: number, minor: number): number => major | (minor << 16);
const zeros = (size: number): Buffer => Buffer.allocUnsafe(size).fill(0);
const padded = (size: number): number => Math.ceil(size / 4) * 4;

function commentOption(text: string): Buffer {
  const option = zeros(4 + padded(Math.min(Buffer.byteLength(text), LONGEST_OPTION)));
  const size = option.write(text, 4);
  return words([OPTION.comment + size * 2 ** 16], option).subarray(0, 4 + padded(size));
}

export const PCAP: FileFormat = {
  header: words([PCAP_MICROSECONDS, version(2, 4), 0, 0, SNAP_LENGTH, LINK.ethernet]),
  frameOffset: 16,
  hasComments: false,
  block: (size, { seconds, nanos }) => words([seconds, Math.floor(nanos / 1000), size, size], zeros(16 + size)),
};

const PCAPNG: FileFormat = {
  header: Buffer.concat([
    words([BLOCK.section, 28, BYTE_ORDER_MAGIC, version(1, 0), UNKNOWN, UNKNOWN, 28]),
    words([BLOCK.interface, 20, LINK.ethernet, SNAP_LENGTH, 20]),
  ]),
  frameOffset: 28,
  hasComments: true,
  block(size, { seconds, nanos }, comments): Buffer {
    const options = PacketBlocks.optionsOf(comments);
    const total = 32 + padded(size) + options.length;
    const micros = seconds * 1e6 + Math.floor(nanos / 1000);
    const block = zeros(total);
    if (options.length > 0) options.copy(block, 28 + padded(size));
    block.writeUInt32LE(total, total - 4);
    return words([BLOCK.enhancedPacket, total, 0, Math.floor(micros / 2 ** 32), micros % 2 ** 32, size, size], block);
  },
};

export function sectionBlock(comment: string): Buffer {
  const head = words([BYTE_ORDER_MAGIC, version(1, 0), UNKNOWN, UNKNOWN]);
  return blockOf(BLOCK.section, head, commentOption(comment), zeros(4));
}

/** Encodes packets that were read elsewhere as pcapng blocks, each with its own link type and precision of time. */
export class PacketBlocks {
  /** The descriptions that the blocks so far refer to. */
  readonly interfaces: Buffer[] = [];
  private readonly indexes = new Map<number, number>();

  static optionsOf(comments: readonly string[]): Buffer {
    return comments.length > 0 ? Buffer.concat([...comments.map(commentOption), zeros(4)]) : NO_OPTIONS;
  }

  static sizeOf({ start, end }: Packet, options: Buffer): number {
    return 32 + padded(end - start) + options.length;
  }

  encode(packet: Packet, options: Buffer, into: Buffer, offset: number): void {
    const { at, linkType, bytes, start, end, wireLength } = packet;
    const digits = at.digits || 6;
    // Ticks may exceed 2 ** 53, so the power of ten is applied as one of five and one of two.
    const [fives, twos] = [FIVES[digits] as number, 1 << digits];
    const scaled = (at.seconds || 0) * fives;
    const high = Math.floor((scaled * twos) / WORD);
    const low = scaled * twos - high * WORD + Math.floor(at.nanos / (1e9 / (fives * twos)));
    const total = PacketBlocks.sizeOf(packet, options);
    const optionsAt = offset + total - 4 - options.length;
    into.writeInt32LE(0, optionsAt - 4);
    into.writeInt32LE(BLOCK.enhancedPacket, offset);
    into.writeInt32LE(total, offset + 4);
    into.writeInt32LE(this.indexOf(linkType, digits), offset + 8);
    into.writeInt32LE((high + Math.floor(low / WORD)) | 0, offset + 12);
    into.writeInt32LE(low | 0, offset + 16);
    into.writeInt32LE(end - start, offset + 20);
    into.writeInt32LE(wireLength | 0, offset + 24);
    bytes.copy(into, offset + 28, start, end);
    if (options.length > 0) options.copy(into, optionsAt);
    into.writeInt32LE(total, offset + total - 4);
  }

  private indexOf(linkType: number, digits: number): number {
    const key = 16 * linkType + digits;
    const known = this.indexes.get(key);
    if (known !== undefined) return known;
    this.indexes.set(key, this.interfaces.length);
    const description = words([linkType, 0, OPTION.timeResolution + 2 ** 16, digits, OPTION.end]);
    return this.interfaces.push(blockOf(BLOCK.interface, description)) - 1;
  }
}

/** A pcapng section that is written packet by packet. */
export class PcapngSection {
  private readonly blocks = new PacketBlocks();
  private interfaces = 0;

  constructor(
    private readonly write: (bytes: Buffer) => void,
    comment: string,
  ) {
    write(sectionBlock(comment));
  }

  add(packet: Packet, comments: readonly string[]): void {
    const options = PacketBlocks.optionsOf(comments);
    const block = Buffer.allocUnsafe(PacketBlocks.sizeOf(packet, options));
    this.blocks.encode(packet, options, block, 0);
    for (const description of this.blocks.interfaces.slice(this.interfaces)) this.write(description);
    this.interfaces = this.blocks.interfaces.length;
    this.write(block);
  }
}

function blockOf(type: number, ...parts: Buffer[]): Buffer {
  const total = parts.reduce((sum, { length }) => sum + length, 12);
  return Buffer.concat([words([type, total]), ...parts, words([total])]);
}

/** A name that ends in `.pcap` gets classic pcap, any other pcapng. */
export const formatFor = (path: string): FileFormat => (/\.pcap$/i.test(path) ? PCAP : PCAPNG);
