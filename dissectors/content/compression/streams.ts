/** What the decompressors read from and write to. Every access is checked. */

import { plural } from '../../engine/text.ts';
import { Misfit, type Reading } from '../layer.ts';

/** Below this, a loop is quicker than a call to copy. */
const SHORT_RUN = 32;
const SKIPPABLE_MAGIC = 0x184d2a50;

export function damaged(fault: string): Misfit {
  return new Misfit(`it is damaged: ${fault}`);
}

export function checkSum(stated: number, computed: number): void {
  if (stated !== computed) throw damaged('a checksum is wrong');
}

export function checkSize(stated: number, actual: number): void {
  if (stated !== actual) throw damaged(`it states ${plural(stated, 'byte')} and unpacks to ${actual}`);
}

export function trailing(size: number): Misfit {
  return new Misfit(`its end is followed by ${plural(size, 'more byte')}`);
}

export class Packed {
  offset = 0;

  constructor(readonly bytes: Buffer) {}

  get remaining(): number {
    return this.bytes.length - this.offset;
  }

  /** Moves over `size` bytes, and gives the offset of the first. */
  skip(size: number): number {
    if (size > this.remaining) throw new Misfit('it is cut short');
    this.offset += size;
    return this.offset - size;
  }

  take(size: number): Buffer {
    return this.bytes.subarray(this.skip(size), this.offset);
  }

  /** A little-endian number of up to 8 bytes. It is exact as far as any size can be. */
  uint(size: number): number {
    const start = this.skip(size);
    let value = 0;
    for (let at = start + size - 1; at >= start; at--) value = value * 256 + (this.bytes[at] as number);
    return value;
  }

  /** Moves over `signature` if it comes next. */
  accept(signature: Buffer): boolean {
    const found = signature.every((byte, index) => byte === this.bytes[this.offset + index]);
    if (found) this.offset += signature.length;
    return found;
  }

  /** zstd and LZ4 share a kind of frame that holds an application's own notes. */
  passSkippableFrames(): this {
    while (this.remaining >= 8 && (this.bytes.readUInt32LE(this.offset) & ~0xf) === SKIPPABLE_MAGIC) {
      const size = 8 + this.bytes.readUInt32LE(this.offset + 4);
      if (size > this.remaining) break;
      this.skip(size);
    }
    return this;
  }
}

/** It counts each byte before making it, and never holds more than the room. */
export class Unpacked {
  length = 0;
  private buffer = Buffer.alloc(0);

  constructor(private readonly reading: Reading) {}

  /** Gives up at once on a stated size that is too large, which leaves the room to the message's other values. */
  expect(size: number): void {
    if (size > this.reading.room) this.reading.expand(size);
  }

  /** For a stated size that the packed bytes could fill. It saves growing step by step. */
  reserve(size: number): void {
    this.expect(size);
    if (this.length === 0) this.buffer = Buffer.alloc(size);
  }

  since(start: number): Buffer {
    return this.buffer.subarray(start, this.length);
  }

  /** Takes the next `size` bytes of `source`. */
  append(source: Packed, size = source.remaining): void {
    const from = source.skip(size);
    const to = this.extend(size);
    if (size >= SHORT_RUN) source.bytes.copy(this.buffer, to, from, from + size);
    else for (let i = 0; i < size; i++) this.buffer[to + i] = source.bytes[from + i] as number;
  }

  fill(byte: number, size: number): void {
    const to = this.extend(size);
    this.buffer.fill(byte, to, to + size);
  }

  /** Repeats what was written `distance` bytes back, which must not lie before `earliest`. */
  repeat(distance: number, size: number, earliest: number): void {
    const from = this.length - distance;
    if (distance === 0 || from < earliest) throw damaged('a repeat points outside the data');
    const to = this.extend(size);
    const { buffer } = this;
    if (size < SHORT_RUN) for (let i = 0; i < size; i++) buffer[to + i] = buffer[from + i] as number;
    else buffer.fill(buffer.subarray(from, from + Math.min(distance, size)), to, to + size);
  }

  private extend(size: number): number {
    this.reading.expand(size);
    const start = this.length;
    this.length += size;
    if (this.length > this.buffer.length) {
      const larger = Buffer.alloc(this.length + Math.min(this.length, this.reading.room));
      this.buffer.copy(larger, 0, 0, start);
      this.buffer = larger;
    }
    return start;
  }
}

/** Reads each frame behind its `magic`, up to the last byte. */
export function unpackFrames(
  bytes: Buffer,
  reading: Reading,
  magic: Buffer,
  frame: (input: Packed, output: Unpacked) => void,
): Buffer {
  const [input, output] = [new Packed(bytes), new Unpacked(reading)];
  while (input.passSkippableFrames().accept(magic)) frame(input, output);
  if (input.remaining > 0) throw trailing(input.remaining);
  return output.since(0);
}
