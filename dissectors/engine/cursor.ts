import { isUtf8 } from 'node:buffer';
import type { Field, Problem } from './catalogue.ts';
import { COMMON } from './common.ts';
import type { Frame } from './frame.ts';
import type { Range } from './message.ts';
import { LONGEST_CACHED, plainText, plural } from './text.ts';
import type { TreeBuilder } from './tree-builder.ts';
import type { ValueObject } from './value.ts';
import { addMember, float32, float64, untypedBytes, uuidIn, type Value } from './value.ts';
import { apparentType, isNumberType, markNumber } from './value-types.ts';
import { viewOf } from './view.ts';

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

/** Estimates of memory in bytes. Those for text include the copies and escapes that writing it makes. */
export const FOOTPRINT = { value: 128, character: 4, unusualCharacter: 16, byte: 8 } as const;
const LONG_TEXT = 4096;
/** Below this an estimate may be rough, which saves a pass over the text. */
const NOTABLE_FOOTPRINT = 2 ** 20;
const UNUSUAL_CHARACTER = /[^ -~]/;

const NO_BYTES: Buffer = Buffer.alloc(0);

/** Turns a range of bytes into what is shown for it. */
export type Format = (bytes: Buffer, start: number, end: number) => Value;

/**
 * Bounds-checked reads. Each takes the field to record, or none where the caller will record a larger whole.
 * Offsets count from the message's first byte.
 */
export abstract class Cursor {
  littleEndian = false;
  buffer = NO_BYTES;
  /** Where the message begins in `buffer`. */
  base = 0;
  size = 0;
  protected tree: TreeBuilder | undefined;
  protected capturedEnd = 0;
  protected position = 0;
  private view = viewOf(NO_BYTES);
  /** The end of the structure being read, and the nearer of that and the last captured byte. */
  private bound = 0;
  private stop = 0;
  /** The value that was last given a type. Reading text forgets it, since the text may be the same. */
  private latest: Value | undefined;
  private latestType = '';

  protected moveTo({ bytes, start, end, size }: Frame): void {
    if (bytes !== this.buffer) {
      this.buffer = bytes;
      this.view = viewOf(bytes);
    }
    this.littleEndian = false;
    this.latest = undefined;
    this.base = this.position = start;
    this.capturedEnd = this.stop = end;
    this.size = size;
    this.bound = start + size;
  }

  /** Records the bytes from `start` up to the current offset. */
  abstract leaf<T extends Value>(field: Field, start: number, value: T): T;
  /** Counts memory that decoding takes, and gives the sum so far. It throws at the limit. */
  abstract spend(bytes: number): number;
  abstract flag(problem: Problem, text: string, offset: number, size: number, fix?: string): void;

  /** Whether fields go into a tree. */
  get recording(): boolean {
    return this.tree !== undefined;
  }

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
    return this.has(ahead + 1) ? this.view.getUint8(this.position + ahead) : -1;
  }

  /** The same for two bytes, in the current byte order. */
  peekU16(ahead: number): number {
    return this.has(ahead + 2) ? this.view.getUint16(this.position + ahead, this.littleEndian) : -1;
  }

  /** Four bytes, which the caller knows to be there. */
  peekI32(ahead: number, littleEndian: boolean): number {
    return this.view.getInt32(this.position + ahead, littleEndian);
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

  /** For the size of what comes next. It is refused if it does not fit. */
  checkSize(size: number, what: Field): number {
    if (size < 0 || size > this.remaining) throw this.shortage(size, what);
    return size;
  }

  /** Confines reads to the next `size` bytes, until `leave` is called with the result. */
  enter(size: number, what: Field): number {
    const outer = this.bound;
    this.setBound(this.position + this.checkSize(size, what));
    return outer;
  }

  /** Goes to the end of what `enter` confined. Bytes that were not read are flagged. */
  leave(outer: number): void {
    if (this.position < this.bound) this.skipLeftover();
    this.setBound(outer);
  }

  private skipLeftover(): void {
    const { offset, remaining } = this;
    this.skip(remaining);
    this.flag(COMMON.leftover, `${plural(remaining, 'byte')} after the last known field`, offset, remaining);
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

  /** Notes the type of the value that was just read, by its name in docs/values.md. */
  typed<T extends Value>(value: T, type: string | undefined): T {
    if (type === undefined || value === null) return value;
    this.latest = value;
    this.latestType = type;
    return value;
  }

  /** For the value that was just read. */
  typeOf(value: Value | undefined): string | undefined {
    return value === this.latest && value !== undefined ? this.latestType : apparentType(value);
  }

  /** Whether the value that was just read is a number in the form of a string. */
  isNumeral(value: Value | undefined): boolean {
    return typeof value === 'string' && value === this.latest && isNumberType(this.latestType);
  }

  /** This and the next two methods store a value that was just read, and mark it if it is a number held as a string. */
  push(items: Value[], value: Value): void {
    if (this.isNumeral(value)) markNumber(items, items.length);
    items.push(value);
  }

  addMember(object: ValueObject, name: string, value: Value): void {
    const unique = addMember(object, name, value);
    if (this.isNumeral(value)) markNumber(object, unique);
  }

  entry(key: Value, readValue: () => Value): { key: Value; value: Value } {
    const isKeyNumeral = this.isNumeral(key);
    const entry = { key, value: readValue() };
    if (isKeyNumeral) markNumber(entry, 'key');
    if (this.isNumeral(entry.value)) markNumber(entry, 'value');
    return entry;
  }

  private noted<T extends Value>(field: Field | undefined, size: number, value: T): T {
    return this.recording && field !== undefined ? this.leaf(field, this.offset - size, value) : value;
  }

  u8(field?: Field): number {
    return this.noted(field, 1, this.view.getUint8(this.skip(1, field)));
  }

  i8(field?: Field): number {
    return this.noted(field, 1, this.view.getInt8(this.skip(1, field)));
  }

  bool(field?: Field): boolean {
    return this.noted(field, 1, this.view.getUint8(this.skip(1, field)) !== 0);
  }

  u16(field?: Field): number {
    return this.noted(field, 2, this.view.getUint16(this.skip(2, field), this.littleEndian));
  }

  i16(field?: Field): number {
    return this.noted(field, 2, this.view.getInt16(this.skip(2, field), this.littleEndian));
  }

  /** One UTF-16 unit. */
  char(field?: Field): string {
    return this.noted(field, 2, this.typed(String.fromCharCode(this.u16()), 'char'));
  }

  i32(field?: Field): number {
    return this.noted(field, 4, this.view.getInt32(this.skip(4, field), this.littleEndian));
  }

  u32(field?: Field): number {
    return this.noted(field, 4, this.view.getUint32(this.skip(4, field), this.littleEndian));
  }

  /** In decimal, since a number cannot hold it. */
  i64(field?: Field): string {
    return this.noted(field, 8, this.typed(decimal64(this.view, this.skip(8, field), this.littleEndian), 'long'));
  }

  f32(field?: Field): number | string {
    return this.noted(
      field,
      4,
      this.typed(float32(this.view.getFloat32(this.skip(4, field), this.littleEndian)), 'float'),
    );
  }

  f64(field?: Field): number | string {
    return this.noted(
      field,
      8,
      this.typed(float64(this.view.getFloat64(this.skip(8, field), this.littleEndian)), 'double'),
    );
  }

  /** As Java has it: the high and then the low 64 bits, each in the current byte order. */
  uuid(field?: Field): string {
    const text = uuidIn(this.buffer, this.skip(16, field), this.littleEndian);
    return this.noted(field, 16, this.typed(text, 'uuid'));
  }

  /** Text that is the user's own data, such as a key, and so is not searched for secrets of its own. */
  verbatim(size: number, field?: Field): string {
    const at = this.skip(size, field);
    this.latest = undefined;
    const short = size > LONGEST_CACHED ? undefined : plainText(this.buffer, this.view, at, at + size);
    return this.noted(field, size, short ?? this.anyText(at, size));
  }

  private anyText(at: number, size: number): string {
    const footprint = this.spend(size * FOOTPRINT.character);
    const text = this.buffer.toString(undefined, at, at + size);
    if (size > LONG_TEXT && footprint > NOTABLE_FOOTPRINT && UNUSUAL_CHARACTER.test(text))
      this.spend(size * (FOOTPRINT.unusualCharacter - FOOTPRINT.character));
    if (text.includes('\ufffd') && !isUtf8(this.buffer.subarray(at, at + size))) {
      this.flag(COMMON.invalidUtf8, 'not valid UTF-8', at - this.base, size);
    }
    return text;
  }

  /** Counts a name that is sent once, but shown again with each value that refers to it. */
  repeated<Name extends string | undefined>(name: Name): Name {
    if (name === undefined) return name;
    if (this.spend(name.length * FOOTPRINT.character) > NOTABLE_FOOTPRINT && UNUSUAL_CHARACTER.test(name))
      this.spend(name.length * (FOOTPRINT.unusualCharacter - FOOTPRINT.character));
    return name;
  }

  /** The places of the bits that are set, from the lowest bit of the first byte on. */
  setBits(bytes: Uint8Array, at = 0, size = bytes.length): number[] {
    const places: number[] = [];
    for (let bit = 0; bit < 8 * size; bit++) {
      if (((bytes[at + (bit >> 3)] as number) & (1 << (bit & 7))) === 0) continue;
      this.spend(FOOTPRINT.value);
      places.push(bit);
    }
    return places;
  }

  /** Bytes whose value is needed. */
  data(size: number, field?: Field, format: Format = untypedBytes): Value {
    const at = this.skip(size, field);
    this.spend(size * FOOTPRINT.byte);
    this.latest = undefined;
    return this.noted(field, size, format(this.buffer, at, at + size));
  }

  /** Bytes that are only shown. They cost nothing unless a tree is being built. */
  show(size: number, field: Field, format: Format = untypedBytes): void {
    const at = this.skip(size, field);
    this.spend(size * FOOTPRINT.byte);
    if (size > 0 && this.recording) this.leaf(field, at - this.base, format(this.buffer, at, at + size));
  }

  /** So many items, each of which `read` takes. */
  repeat<T>(count: number, read: (index: number) => T): T[] {
    this.spend((count * FOOTPRINT.value) / 2);
    const items: T[] = [];
    while (items.length < count) this.push(items as Value[], read(items.length) as Value);
    return items;
  }

  /** A view of the next bytes. Nothing is recorded. */
  bytes(size: number, what?: Field): Buffer {
    const at = this.skip(size, what);
    this.latest = undefined;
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
}

/** For a look at a header. The caller checks the message's bounds; beyond the buffer's they give 0. */
export function int32LE(bytes: Buffer, at: number): number {
  return at + 4 <= bytes.length ? viewOf(bytes).getInt32(at, true) : 0;
}

export function int32BE(bytes: Buffer, at: number): number {
  return at + 4 <= bytes.length ? viewOf(bytes).getInt32(at) : 0;
}

export function int64(bytes: Buffer, at: number, littleEndian: boolean): string {
  return at + 8 <= bytes.length ? decimal64(viewOf(bytes), at, littleEndian) : '0';
}

function decimal64(view: DataView, at: number, littleEndian: boolean): string {
  const first = view.getInt32(at, littleEndian);
  const second = view.getInt32(at + 4, littleEndian);
  const high = littleEndian ? second : first;
  const low = littleEndian ? first : second;
  if (high === low >> 31) return `${low}`;
  return `${Math.abs(high) < 2 ** 20 ? high * 2 ** 32 + (low >>> 0) : view.getBigInt64(at, littleEndian)}`;
}
