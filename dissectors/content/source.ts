import { isUtf8 } from 'node:buffer';
import { FOOTPRINT } from '../engine/cursor.ts';
import { opaqueBytes, untypedBytes, type Value } from '../engine/value.ts';
import { evidenceOfString } from './evidence.ts';
import { Misfit, type Reading } from './layer.ts';

/** Bounds-checked reads of a layer's bytes, and the evidence so far that they are of its format. */
export class Source {
  at = 0;
  evidence = 0;

  constructor(
    readonly bytes: Buffer,
    readonly reading: Reading,
    readonly isGuess: boolean,
  ) {}

  get left(): number {
    return this.bytes.length - this.at;
  }

  fail(problem: string): never {
    throw new Misfit(`${problem}, at byte ${this.at}`);
  }

  /** Returns where the bytes begin. */
  skip(size: number): number {
    if (!(size >= 0 && size <= this.left)) this.fail('it is cut short');
    this.at += size;
    return this.at - size;
  }

  take(size: number): Buffer {
    return this.bytes.subarray(this.skip(size), this.at);
  }

  byte(): number {
    return this.bytes[this.skip(1)] as number;
  }

  /** Big-endian, of up to 8 bytes. It is a bigint only if it has more than 6. */
  unsigned(size: number): number | bigint {
    const start = this.skip(size);
    if (size <= 6) return this.bytes.readUIntBE(start, size);
    return (BigInt(this.bytes.readUIntBE(start, size - 4)) << 32n) | BigInt(this.bytes.readUInt32BE(this.at - 4));
  }

  /** Counts a value against the limits. */
  enter(depth: number): void {
    this.reading.checkDepth(depth);
    this.reading.spend(FOOTPRINT.value);
  }

  /** What the format calls a string. Writers do put other bytes there. */
  string(size: number): Value {
    const bytes = this.take(size);
    if (this.isGuess) this.evidence += evidenceOfString(bytes);
    const isText = isUtf8(bytes);
    this.reading.spend(size * (isText ? FOOTPRINT.character : FOOTPRINT.byte));
    return isText ? bytes.toString() : opaqueBytes(bytes);
  }

  shown(bytes: Buffer): Value {
    this.reading.spend(bytes.length * FOOTPRINT.byte);
    return untypedBytes(bytes);
  }

  expectEnd(): void {
    if (this.left > 0) this.fail('more follows its end');
  }
}
