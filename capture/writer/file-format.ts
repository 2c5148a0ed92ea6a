import { PCAP_MICROSECONDS } from '../container/pcap.ts';
import { BLOCK, BYTE_ORDER_MAGIC } from '../container/pcapng.ts';
import { LINK } from '../network/links.ts';
import type { Timestamp } from '../stream.ts';

/** How a capture file of Ethernet frames with microsecond times is written. */
export interface FileFormat {
  readonly header: Buffer;
  /** Where the frame begins in its block. */
  readonly frameOffset: number;
  /** A block with zeros in the place of the frame. */
  block(frameSize: number, at: Timestamp): Buffer;
}

const SNAP_LENGTH = 262_144;
const UNKNOWN = 0xffffffff;

function words(values: readonly number[], into: Buffer = Buffer.alloc(4 * values.length)): Buffer {
  for (const [index, value] of values.entries()) into.writeUInt32LE(value, 4 * index);
  return into;
}

/** A major and a minor version in one word. */
const version = (major: number, minor: number): number => major | (minor << 16);
const zeros = (size: number): Buffer => Buffer.allocUnsafe(size).fill(0);

export const PCAP: FileFormat = {
  header: words([PCAP_MICROSECONDS, version(2, 4), 0, 0, SNAP_LENGTH, LINK.ethernet]),
  frameOffset: 16,
  block: (size, { seconds, nanos }) => words([seconds, Math.floor(nanos / 1000), size, size], zeros(16 + size)),
};

export const PCAPNG: FileFormat = {
  header: Buffer.concat([
    words([BLOCK.section, 28, BYTE_ORDER_MAGIC, version(1, 0), UNKNOWN, UNKNOWN, 28]),
    words([BLOCK.interface, 20, LINK.ethernet, SNAP_LENGTH, 20]),
  ]),
  frameOffset: 28,
  block(size, { seconds, nanos }): Buffer {
    const total = 32 + Math.ceil(size / 4) * 4;
    const micros = seconds * 1e6 + Math.floor(nanos / 1000);
    const block = zeros(total);
    block.writeUInt32LE(total, total - 4);
    return words([BLOCK.enhancedPacket, total, 0, Math.floor(micros / 2 ** 32), micros % 2 ** 32, size, size], block);
  },
};
