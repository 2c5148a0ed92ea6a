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
    const options = comments.length > 0 ? Buffer.concat([...comments.map(commentOption), zeros(4)]) : undefined;
    const total = 32 + padded(size) + (options?.length ?? 0);
    const micros = seconds * 1e6 + Math.floor(nanos / 1000);
    const block = zeros(total);
    options?.copy(block, 28 + padded(size));
    block.writeUInt32LE(total, total - 4);
    return words([BLOCK.enhancedPacket, total, 0, Math.floor(micros / 2 ** 32), micros % 2 ** 32, size, size], block);
  },
};

/** A pcapng section for packets that were read elsewhere, each with its own link type and precision of time. */
export class PcapngSection {
  private readonly interfaces = new Map<string, number>();

  constructor(
    private readonly write: (bytes: Buffer) => void,
    comment: string,
  ) {
    write(
      blockOf(
        BLOCK.section,
        words([BYTE_ORDER_MAGIC, version(1, 0), UNKNOWN, UNKNOWN]),
        commentOption(comment),
        zeros(4),
      ),
    );
  }

  add({ at, linkType, bytes, start, end, wireLength }: Packet, comments: readonly string[]): void {
    const digits = at.digits || 6;
    const ticks = BigInt(at.seconds || 0) * 10n ** BigInt(digits) + BigInt(Math.floor(at.nanos / 10 ** (9 - digits)));
    const time = [ticks >> 32n, ticks].map((half) => Number(BigInt.asUintN(32, half)));
    const size = end - start;
    const head = words([this.interfaceFor(linkType, digits), ...time, size, wireLength]);
    const options = comments.length > 0 ? Buffer.concat([...comments.map(commentOption), zeros(4)]) : zeros(0);
    this.write(blockOf(BLOCK.enhancedPacket, head, bytes.subarray(start, end), zeros(padded(size) - size), options));
  }

  private interfaceFor(linkType: number, digits: number): number {
    const key = `${linkType} ${digits}`;
    const index = this.interfaces.get(key) ?? this.interfaces.size;
    if (index === this.interfaces.size)
      this.write(blockOf(BLOCK.interface, words([linkType, 0, OPTION.timeResolution + 2 ** 16, digits, OPTION.end])));
    this.interfaces.set(key, index);
    return index;
  }
}

function blockOf(type: number, ...parts: Buffer[]): Buffer {
  const total = parts.reduce((sum, { length }) => sum + length, 12);
  return Buffer.concat([words([type, total]), ...parts, words([total])]);
}

/** A name that ends in `.pcap` gets classic pcap, any other pcapng. */
export const formatFor = (path: string): FileFormat => (/\.pcap$/i.test(path) ? PCAP : PCAPNG);
