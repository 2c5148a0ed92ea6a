import type { ByteQueue } from '../input/byte-queue.ts';
import { type Container, DamagedContainer, LARGEST_BLOCK, type Packet } from './container.ts';

export const PCAP_HEADER_SIZE = 24;
export const PCAP_MICROSECONDS = 0xa1b2c3d4;
const PCAP_NANOSECONDS = 0xa1b23c4d;
export const RECORD_HEADER_SIZE = 16;

export function isPcap(head: Buffer): boolean {
  const magics = [head.readUInt32LE(0), head.readUInt32BE(0)];
  return magics.includes(PCAP_MICROSECONDS) || magics.includes(PCAP_NANOSECONDS);
}

export class Pcap implements Container {
  private readonly littleEndian: boolean;
  private readonly digits: number;
  private readonly linkType: number;

  /** The queue must hold the file header. */
  constructor(
    private readonly queue: ByteQueue,
    private readonly source: string,
  ) {
    this.littleEndian = queue.bytes[queue.position] !== 0xa1;
    this.digits = this.u32(0) === PCAP_NANOSECONDS ? 9 : 6;
    // The upper half says whether frames end in a checksum, which IP's own length makes irrelevant.
    this.linkType = this.u32(20) & 0xffff;
    queue.position += PCAP_HEADER_SIZE;
  }

  next(): Packet | undefined {
    const { queue, digits, linkType, source } = this;
    if (!queue.has(RECORD_HEADER_SIZE)) return undefined;
    const kept = this.u32(8);
    if (kept > LARGEST_BLOCK) throw new DamagedContainer(`a packet claims to be ${kept} bytes long`);
    if (!queue.has(RECORD_HEADER_SIZE + kept)) return undefined;

    const wireLength = this.u32(12);
    const seconds = this.u32(0);
    // A crash can leave a file padded with zeros, which would read as endless empty packets.
    if (kept === 0 && wireLength === 0 && seconds === 0) throw new DamagedContainer('only zeros follow');
    const nanos = (this.u32(4) * (digits === 9 ? 1 : 1000)) % 1e9;
    const at = { seconds, nanos, digits, packet: 0, source };
    const start = queue.position + RECORD_HEADER_SIZE;
    queue.position = start + kept;
    return { at, linkType, bytes: queue.bytes, start, end: start + kept, wireLength };
  }

  private u32(offset: number): number {
    const { view, position } = this.queue;
    return view.getUint32(position + offset, this.littleEndian);
  }
}
