import type { ByteQueue } from '../input/byte-queue.ts';
import type { Instant } from '../stream.ts';
import { type Timestamp, timeless } from '../stream.ts';
import { type Container, type ContainerEvents, DamagedContainer, LARGEST_BLOCK, type Packet } from './container.ts';
import { EXTRACT, wholeFromIn } from './extract-comments.ts';

export const BLOCK = {
  section: 0x0a0d0d0a,
  interface: 1,
  obsoletePacket: 2,
  simplePacket: 3,
  statistics: 5,
  enhancedPacket: 6,
  secrets: 10,
  custom: 0xbad,
  customNoCopy: 0x40000bad,
} as const;
export const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
export const OPTION = { end: 0, comment: 1, timeResolution: 9, timeOffset: 14 } as const;
/** The options of an interface's statistics that count packets dropped by it, and by the system. */
const DROP_COUNTS = [5, 7];
const TLS_KEY_LOG = 0x544c534b;
/** Type and length in front, and the length again behind. */
const FRAMING_SIZE = 12;

interface Interface {
  readonly linkType: number;
  readonly snapLength: number;
  ticksPerSecond: number;
  offsetSeconds: number;
  dropped?: bigint;
}

export function isPcapng(head: Buffer): boolean {
  return head.readUInt32LE(0) === BLOCK.section;
}

export class Pcapng implements Container {
  private littleEndian = true;
  private interfaces: Interface[] = [];
  private sectionKnown = true;
  private isExtract = false;
  private wholeFrom: Instant | undefined;

  constructor(
    private readonly queue: ByteQueue,
    private readonly source: string,
    private readonly events: ContainerEvents,
  ) {}

  next(): Packet | undefined {
    const { queue } = this;
    while (queue.has(FRAMING_SIZE)) {
      const type = this.u32(0);
      if (type === BLOCK.section) this.readByteOrder();
      const size = this.u32(4);
      if (size < FRAMING_SIZE || size % 4 !== 0 || size > LARGEST_BLOCK) {
        throw new DamagedContainer(`a block claims to be ${size} bytes long`);
      }
      if (!queue.has(size)) return undefined;
      if (this.u32(size - 4) !== size) throw new DamagedContainer("a block's two lengths differ");
      const packet = this.sectionKnown || type === BLOCK.section ? this.readBlock(type, size) : undefined;
      queue.position += size;
      if (packet && this.wholeFrom) return { ...packet, wholeFrom: this.wholeFrom };
      if (packet) return this.isExtract ? { ...packet, comments: [EXTRACT, ...(packet.comments ?? [])] } : packet;
    }
    return undefined;
  }

  private readByteOrder(): void {
    this.littleEndian = this.queue.bytes[this.queue.position + 8] === 0x4d;
    if (this.u32(8) !== BYTE_ORDER_MAGIC) throw new DamagedContainer('a section header has no byte-order mark');
  }

  private readBlock(type: number, size: number): Packet | undefined {
    switch (type) {
      case BLOCK.enhancedPacket:
      case BLOCK.obsoletePacket:
        return this.readPacket(type, size);
      case BLOCK.simplePacket:
        return this.readSimplePacket(size);
      case BLOCK.section:
        this.readSection(size);
        break;
      case BLOCK.interface:
        this.readInterface(size);
        break;
      case BLOCK.statistics:
        this.readStatistics(size);
        break;
      case BLOCK.secrets:
        this.readSecrets(size);
        break;
      case BLOCK.custom:
      case BLOCK.customNoCopy:
        this.events.otherFrame();
    }
    return undefined;
  }

  private readSection(size: number): void {
    requireRoom(size, 24);
    this.interfaces = [];
    this.sectionKnown = this.u16(12) === 1;
    const comments = [...this.options(24, size)].flatMap(([code, text]) => (code === OPTION.comment ? `${text}` : []));
    this.isExtract = comments.includes(EXTRACT);
    this.wholeFrom = comments.map(wholeFromIn).find(Boolean);
    if (!this.sectionKnown) this.events.warn(`skipped a section of unknown version ${this.u16(12)}.${this.u16(14)}`);
  }

  private readInterface(size: number): void {
    requireRoom(size, 16);
    const found: Interface = { linkType: this.u16(8), snapLength: this.u32(12), ticksPerSecond: 1e6, offsetSeconds: 0 };
    for (const [code, value] of this.options(16, size)) {
      if (code === OPTION.timeResolution && value.length === 1) {
        const exponent = value.readUInt8();
        found.ticksPerSecond = exponent & 0x80 ? 2 ** (exponent & 0x7f) : 10 ** exponent;
      } else if (code === OPTION.timeOffset && value.length === 8) {
        found.offsetSeconds = Number(this.littleEndian ? value.readBigInt64LE() : value.readBigInt64BE());
      }
    }
    this.interfaces.push(found);
  }

  private readStatistics(size: number): void {
    const from = this.interfaces[this.u32(8)];
    let dropped = 0n;
    for (const [code, value] of this.options(20, size))
      if (DROP_COUNTS.includes(code) && value.length === 8)
        dropped += this.littleEndian ? value.readBigUInt64LE() : value.readBigUInt64BE();
    const known = from?.dropped ?? 0n;
    if (!from || dropped <= known) return;
    from.dropped = dropped;
    this.events.dropped?.(Number(dropped - known));
    if (known > 0n) return;
    this.events.warn(`${dropped} ${dropped === 1n ? 'packet was' : 'packets were'} dropped while it was captured`);
  }

  /** Those from `first` to the end of a block of `size` bytes. */
  private *options(first: number, size: number): Generator<[code: number, value: Buffer]> {
    for (let offset = first; offset + 4 <= size - 4; ) {
      const [code, length] = [this.u16(offset), this.u16(offset + 2)];
      const value = this.queue.position + offset + 4;
      offset += 4 + Math.ceil(length / 4) * 4;
      if (code === OPTION.end || offset > size - 4) return;
      yield [code, this.queue.bytes.subarray(value, value + length)];
    }
  }

  private readPacket(type: number, size: number): Packet {
    requireRoom(size, 28);
    const from = this.interfaceAt(type === BLOCK.enhancedPacket ? this.u32(8) : this.u16(8));
    const kept = this.u32(20);
    requireRoom(size, 28 + kept);
    const packet = this.packet(this.timestamp(from, this.u32(12), this.u32(16)), from, 28, kept, this.u32(24));
    const options = 28 + Math.ceil(kept / 4) * 4;
    // Writers put comments first, so the flags that some give every packet cost no search.
    if (options + 4 >= size || this.u16(options) !== OPTION.comment) return packet;
    const comments = [...this.options(options, size)].filter(([code]) => code === OPTION.comment);
    return { ...packet, comments: comments.map(([, text]) => text.toString()) };
  }

  private readSimplePacket(size: number): Packet {
    requireRoom(size, 12);
    const from = this.interfaceAt(0);
    const wireLength = this.u32(8);
    const kept = Math.min(wireLength, from.snapLength || wireLength, size - 16);
    return this.packet(timeless(this.source), from, 12, kept, wireLength);
  }

  private readSecrets(size: number): void {
    requireRoom(size, 16);
    requireRoom(size, 16 + this.u32(12));
    const start = this.queue.position + 16;
    if (this.u32(8) === TLS_KEY_LOG)
      this.events.tlsSecrets(this.queue.bytes.toString('utf8', start, start + this.u32(12)));
  }

  private interfaceAt(index: number): Interface {
    const found = this.interfaces[index];
    if (!found) throw new DamagedContainer(`a packet names interface ${index}, which was never described`);
    return found;
  }

  private packet(at: Timestamp, { linkType }: Interface, offset: number, kept: number, wireLength: number): Packet {
    const start = this.queue.position + offset;
    return { at, linkType, bytes: this.queue.bytes, start, end: start + kept, wireLength };
  }

  /** Long division in steps of 8 bits, which keeps 64-bit tick counts exact without BigInt. */
  private timestamp({ ticksPerSecond, offsetSeconds }: Interface, high: number, low: number): Timestamp {
    let seconds = Math.floor(high / ticksPerSecond);
    let ticks = high - seconds * ticksPerSecond;
    for (let shift = 24; shift >= 0; shift -= 8) {
      const dividend = ticks * 256 + ((low >>> shift) & 0xff);
      const quotient = Math.floor(dividend / ticksPerSecond);
      seconds = seconds * 256 + quotient;
      ticks = dividend - quotient * ticksPerSecond;
    }
    const nanos = Math.floor(ticks * (1e9 / ticksPerSecond));
    const digits = ticksPerSecond === 1e3 ? 3 : ticksPerSecond <= 1e6 && 1e6 % ticksPerSecond === 0 ? 6 : 9;
    return { seconds: seconds + offsetSeconds, nanos, digits, packet: 0, source: this.source };
  }

  private u16(offset: number): number {
    const { view, position } = this.queue;
    return view.getUint16(position + offset, this.littleEndian);
  }

  private u32(offset: number): number {
    const { view, position } = this.queue;
    return view.getUint32(position + offset, this.littleEndian);
  }
}

function requireRoom(blockSize: number, needed: number): void {
  if (needed + 4 > blockSize) throw new DamagedContainer(`a block of ${blockSize} bytes is too short for its content`);
}
