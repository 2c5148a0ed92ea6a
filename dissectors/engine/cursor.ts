import { isUtf8 } from 'node:buffer';
import type { Field, Problem } from './catalogue.ts';
import { COMMON } from './common.ts';
import type { Range } from './message.ts';
import { plural, utf8 } from './text.ts';
import { float32, float64, untypedBytes, uuid, type Value } from './value.ts';

/** The one error that bad input causes. Anything else that a decoder throws is a fault of ours. */
export class DecodeError extends Error {
  constructor(
    readonly problem: Problem,
    text: string,
    readonly range: Range,
  ) {
    super(text);
  }
}

/** Turns a range of bytes into what is shown for it. */
export type Format = (bytes: Buffer, start: number, end: number) => Value;

/**
 * Bounds-checked reads. Each takes the field to record, or none where the caller will record a larger whole.
 * Offsets count from the message's first byte.
 */
export abstract class Cursor {
  littleEndian = false;
  protected position: number;
  /** The end of the structure being read, and the nearer of that and the last captured byte. */
  private bound: number;
  private stop: number;

  constructor(
    readonly buffer: Buffer,
    /** Where the message begins in `buffer`. */
    readonly base: number,
    protected readonly capturedEnd: number,
    readonly size: number,
  ) {
    this.position = base;
    this.bound = base + size;
    this.stop = capturedEnd;
  }

  abstract get recording(): boolean;
  /** Records the bytes from `start` up to the current offset. */
  abstract leaf<T extends Value>(field: Field, start: number, value: T): T;
  abstract flag(problem: Problem, text: string, offset: number, size: number, fix?: string): void;

  get offset(): number {
    return this.position - this.base;
  }

  get remaining(): number {
    return this.bound - this.position;
  }

  /** Bytes of the message that are there. */
  get captured(): number {
    return this.capturedEnd - this.base;
  }

  /** Whether `size` bytes are there to be read. */
  has(size: number): boolean {
    return this.position + size <= this.stop;
  }

  /** The byte so far ahead, or -1 if there is none. */
  peek(ahead = 0): number {
    return this.has(ahead + 1) ? (this.buffer[this.position + ahead] as number) : -1;
  }

  /** Runs silent reads somewhere else, and comes back. */
  lookAt<T>(offset: number, read: () => T): T {
    const { position } = this;
    if (offset < 0)
      throw new DecodeError(COMMON.badLength, 'an offset points before the message', { offset: this.offset, size: 0 });
    this.position = this.base + offset;
    try {
      return read();
    } finally {
      this.position = position;
    }
  }

  /** Confines reads to the next `size` bytes, until `leave` is called with the result. */
  enter(size: number, what: Field): number {
    if (size < 0 || size > this.remaining) throw this.shortage(size, what);
    const outer = this.bound;
    this.setBound(this.position + size);
    return outer;
  }

  /** Goes to the end of what `enter` confined. Bytes that were not read are flagged. */
  leave(outer: number): void {
    const { offset, remaining } = this;
    if (remaining > 0) {
      this.skip(remaining);
      this.flag(COMMON.leftover, `${plural(remaining, 'byte')} after the last known field`, offset, remaining);
    }
    this.setBound(outer);
  }

  protected get currentBound(): number {
    return this.bound;
  }

  protected setBound(bound: number): void {
    this.bound = bound;
    this.stop = Math.min(bound, this.capturedEnd);
  }

  /** Moves over `size` bytes, and returns their index in `buffer`. */
  skip(size: number, what?: Field): number {
    const at = this.position;
    if (at + size > this.stop || size < 0) throw this.shortage(size, what);
    this.position = at + size;
    return at;
  }

  private shortage(size: number, what: Field | undefined): DecodeError {
    const name = what?.key ?? 'a field';
    const range = { offset: this.offset, size: Math.max(0, this.stop - this.position) };
    if (size < 0) return new DecodeError(COMMON.badLength, `${name} would have ${size} bytes`, range);
    if (size <= this.remaining) {
      const { captured } = this;
      return new DecodeError(COMMON.incomplete, `only ${captured} of its ${this.size} bytes were captured`, range);
    }
    return new DecodeError(
      COMMON.truncated,
      `${name} needs ${plural(size, 'byte')}, with ${Math.max(0, this.remaining)} left`,
      range,
    );
  }

  private noted<T extends Value>(field: Field | undefined, size: number, value: T): T {
    return field && this.recording ? this.leaf(field, this.offset - size, value) : value;
  }

  u8(field?: Field): number {
    return this.noted(field, 1, this.buffer[this.skip(1, field)] as number);
  }

  i8(field?: Field): number {
    return this.noted(field, 1, ((this.buffer[this.skip(1, field)] as number) << 24) >> 24);
  }

  bool(field?: Field): boolean {
    return this.noted(field, 1, this.buffer[this.skip(1, field)] !== 0);
  }

  u16(field?: Field): number {
    return this.noted(field, 2, this.bits16(this.skip(2, field)));
  }

  i16(field?: Field): number {
    return this.noted(field, 2, (this.bits16(this.skip(2, field)) << 16) >> 16);
  }

  /** One UTF-16 unit. */
  char(field?: Field): string {
    return this.noted(field, 2, String.fromCharCode(this.bits16(this.skip(2, field))));
  }

  i32(field?: Field): number {
    return this.noted(field, 4, this.bits32(this.skip(4, field)));
  }

  u32(field?: Field): number {
    return this.noted(field, 4, this.bits32(this.skip(4, field)) >>> 0);
  }

  /** In decimal, since a number cannot hold it. */
  i64(field?: Field): string {
    return this.noted(field, 8, int64(this.buffer, this.skip(8, field), this.littleEndian));
  }

  f32(field?: Field): number | string {
    const at = this.skip(4, field);
    return this.noted(field, 4, float32(this.littleEndian ? this.buffer.readFloatLE(at) : this.buffer.readFloatBE(at)));
  }

  f64(field?: Field): number | string {
    const at = this.skip(8, field);
    return this.noted(
      field,
      8,
      float64(this.littleEndian ? this.buffer.readDoubleLE(at) : this.buffer.readDoubleBE(at)),
    );
  }

  /** As Java has it: the high and then the low 64 bits, each in the current byte order. */
  uuid(field?: Field): string {
    const bytes = this.bytes(16, field);
    return this.noted(field, 16, uuid(this.littleEndian ? Buffer.from(bytes).swap64() : bytes));
  }

  text(size: number, field?: Field): string {
    const at = this.skip(size, field);
    const text = utf8(this.buffer, at, at + size);
    if (text.includes('\ufffd') && !isUtf8(this.buffer.subarray(at, at + size))) {
      this.flag(COMMON.invalidUtf8, 'not valid UTF-8; bad bytes are shown as U+FFFD', at - this.base, size);
    }
    return this.noted(field, size, text);
  }

  /** Bytes whose value is needed. */
  data(size: number, field?: Field, format: Format = untypedBytes): Value {
    const at = this.skip(size, field);
    return this.noted(field, size, format(this.buffer, at, at + size));
  }

  /** Bytes that are only shown. They cost nothing unless a tree is being built. */
  show(size: number, field: Field, format: Format = untypedBytes): void {
    const at = this.skip(size, field);
    if (size > 0 && this.recording) this.leaf(field, at - this.base, format(this.buffer, at, at + size));
  }

  /** A view of the next bytes. Nothing is recorded. */
  bytes(size: number, what?: Field): Buffer {
    const at = this.skip(size, what);
    return this.buffer.subarray(at, at + size);
  }

  /** An i32 count of items that take at least `itemSize` bytes each, refused if they cannot fit. */
  count(field: Field | undefined, itemSize = 1): number {
    return this.checkCount(this.i32(field), itemSize);
  }

  /** For a count that was just read from four bytes. */
  checkCount(count: number, itemSize = 1): number {
    if (count >= 0 && count * itemSize <= this.remaining) return count;
    const text =
      count < 0
        ? `${count} is negative`
        : `${count} needs at least ${count * itemSize} bytes, with ${this.remaining} left`;
    throw new DecodeError(COMMON.badLength, `the count or length ${text}`, {
      offset: Math.max(0, this.offset - 4),
      size: 4,
    });
  }

  private bits16(at: number): number {
    const first = this.buffer[at] as number;
    const second = this.buffer[at + 1] as number;
    return this.littleEndian ? first | (second << 8) : (first << 8) | second;
  }

  private bits32(at: number): number {
    return this.littleEndian ? int32LE(this.buffer, at) : int32BE(this.buffer, at);
  }
}

/** These three leave the bounds to the caller. */
export function int32LE(b: Buffer, at: number): number {
  return (
    (b[at] as number) | ((b[at + 1] as number) << 8) | ((b[at + 2] as number) << 16) | ((b[at + 3] as number) << 24)
  );
}

export function int32BE(b: Buffer, at: number): number {
  return (
    ((b[at] as number) << 24) | ((b[at + 1] as number) << 16) | ((b[at + 2] as number) << 8) | (b[at + 3] as number)
  );
}

export function int64(bytes: Buffer, at: number, littleEndian: boolean): string {
  const high = littleEndian ? int32LE(bytes, at + 4) : int32BE(bytes, at);
  const low = littleEndian ? int32LE(bytes, at) : int32BE(bytes, at + 4);
  if (high === low >> 31) return `${low}`;
  if (Math.abs(high) < 2 ** 20) return `${high * 2 ** 32 + (low >>> 0)}`;
  return `${littleEndian ? bytes.readBigInt64LE(at) : bytes.readBigInt64BE(at)}`;
}
