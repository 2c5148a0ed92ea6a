/** The elements of a binary tuple, which are little-endian. Each has its size from the tuple, and numbers use the least. */

import { COMMON } from '../engine/common.ts';
import { FOOTPRINT } from '../engine/cursor.ts';
import type { Reader } from '../engine/reader.ts';
import { decimal, instant, opaqueBytes, type Value } from '../engine/value.ts';
import { fraction, twoDigits, yearText } from '../java/time.ts';
import { PROBLEM } from './fields.ts';

interface ColumnType {
  readonly name: string;
  /** In the words of docs/values.md. */
  readonly type: string;
  /** A bit for each valid size. The highest stands for all from 31 on. */
  readonly sizes: number;
  /** Takes exactly `size` bytes. */
  read(r: Reader, size: number, scale: number): Value;
}

/** No element is empty but null, so an empty string or array is this byte, and one that begins with it has it twice. */
const EMPTY_MARK = 0x80;
const MOST_ADDED_ZEROS = 64;

const only = (...sizes: number[]): number => sizes.reduce((bits, size) => bits | (1 << size), 0);
const atLeast = (size: number): number => -1 << size;

const integer = (r: Reader, size: number): number => (size === 1 ? r.i8() : size === 2 ? r.i16() : r.i32());
const unmarked = (r: Reader, size: number): number => (r.peek() === EMPTY_MARK ? size - r.bytes(1).length : size);

function date(r: Reader): string {
  const packed = r.u16() | (r.i8() << 16);
  return `${yearText(packed >> 9)}-${twoDigits((packed >> 5) & 15)}-${twoDigits(packed & 31)}`;
}

/** 4, 5 or 6 bytes, with milliseconds, microseconds or nanoseconds in the lowest 10, 20 or 30 bits. */
function time(r: Reader, size: number): string {
  const packed = r.bytes(size).readUIntLE(0, size);
  const unit = 2 ** (10 * (size - 3));
  const clock = Math.floor(packed / unit);
  const nanos = (packed % unit) * 1000 ** (6 - size);
  return `${twoDigits((clock >> 12) & 31)}:${twoDigits((clock >> 6) & 63)}:${twoDigits(clock & 63)}${fraction(nanos)}`;
}

function timestamp(r: Reader, size: number): string {
  const seconds = Number(r.i64());
  const nanos = size > 8 ? r.i32() : 0;
  return instant(1000 * seconds + Math.floor(nanos / 1e6), nanos % 1e6);
}

function duration(r: Reader, size: number): string {
  const nanos = BigInt(r.i64()) * 1_000_000_000n + BigInt(size > 8 ? r.i32() : 0);
  const length = nanos < 0n ? -nanos : nanos;
  return `PT${nanos < 0n ? '-' : ''}${length / 1_000_000_000n}${fraction(Number(length % 1_000_000_000n))}S`;
}

/** It is stored without trailing zeros, and shown with its column's scale. */
function number(r: Reader, size: number, columnScale: number): string {
  const scale = r.i16();
  r.spend(size * FOOTPRINT.byte);
  const text = decimal(r.bytes(size - 2), Math.max(scale, 0), 'twos-complement');
  const missing = columnScale - Math.max(scale, 0);
  const whole =
    scale < 0 && text !== '0' ? text + (scale < -MOST_ADDED_ZEROS ? `E+${-scale}` : '0'.repeat(-scale)) : text;
  if (missing <= 0 || missing > MOST_ADDED_ZEROS || whole.includes('E')) return whole;
  return `${whole}${scale > 0 ? '' : '.'}${'0'.repeat(missing)}`;
}

// biome-ignore format: one row for each type
const TYPES: Readonly<Record<number, ColumnType>> = {
  1: { name: 'BOOLEAN', type: 'boolean', sizes: only(1), read: (r) => r.bool() },
  2: { name: 'INT8', type: 'byte', sizes: only(1), read: integer },
  3: { name: 'INT16', type: 'short', sizes: only(1, 2), read: integer },
  4: { name: 'INT32', type: 'int', sizes: only(1, 2, 4), read: integer },
  5: { name: 'INT64', type: 'long', sizes: only(1, 2, 4, 8), read: (r, size) => (size === 8 ? r.i64() : `${integer(r, size)}`) },
  6: { name: 'FLOAT', type: 'float', sizes: only(4), read: (r) => r.f32() },
  7: { name: 'DOUBLE', type: 'double', sizes: only(4, 8), read: (r, size) => (size === 8 ? r.f64() : widened(r)) },
  8: { name: 'DECIMAL', type: 'decimal', sizes: atLeast(2), read: number },
  9: { name: 'DATE', type: 'java.time.LocalDate', sizes: only(3), read: date },
  10: { name: 'TIME', type: 'java.time.LocalTime', sizes: only(4, 5, 6), read: time },
  11: { name: 'DATETIME', type: 'java.time.LocalDateTime', sizes: only(7, 8, 9), read: (r, size) => `${date(r)}T${time(r, size - 3)}` },
  12: { name: 'TIMESTAMP', type: 'java.time.Instant', sizes: only(8, 12), read: timestamp },
  13: { name: 'UUID', type: 'uuid', sizes: only(16), read: (r) => r.uuid() },
  15: { name: 'STRING', type: 'string', sizes: atLeast(1), read: (r, size) => r.verbatim(unmarked(r, size)) },
  16: { name: 'BYTE_ARRAY', type: 'bytes', sizes: atLeast(1), read: (r, size) => r.data(unmarked(r, size)) },
  17: { name: 'PERIOD', type: 'java.time.Period', sizes: only(3, 6, 12), read: (r, size) => `P${['Y', 'M', 'D'].map((unit) => integer(r, size / 3) + unit).join('')}` },
  18: { name: 'DURATION', type: 'java.time.Duration', sizes: only(8, 12), read: duration },
};

/** A double that a float holds exactly. It needs all its digits, and not the fewest that name the float. */
function widened(r: Reader): Value {
  const found = r.f32();
  return typeof found === 'number' ? Math.fround(found) : found;
}

export const TYPE_NAMES: Readonly<Record<number, string>> = {
  0: 'NULL',
  ...Object.fromEntries(Object.entries(TYPES).map(([id, { name }]) => [id, name])),
};

/** An element that is not null. */
export function element(r: Reader, typeId: number, scale: number, size: number): Value {
  const known = TYPES[typeId];
  if (!known || !((known.sizes >> Math.min(size, 31)) & 1)) return unreadable(r, typeId, size);
  return r.typed(known.read(r, size, scale), known.type);
}

function unreadable(r: Reader, typeId: number, size: number): Value {
  const known = TYPES[typeId];
  if (known) r.flag(COMMON.badLength, `a value of type ${known.name} cannot have ${size} bytes`, r.offset, size);
  else r.flag(PROBLEM.unknownColumnType, `column type ${typeId} is not known`, r.offset, size);
  return r.data(size, undefined, opaqueBytes);
}

/** Of what `element` gave. What it could not read is an object of bytes. */
export function typeOfElement(typeId: number, value: Value | undefined): string | undefined {
  if (value === undefined || value === null) return undefined;
  return typeof value === 'object' ? 'bytes' : TYPES[typeId]?.type;
}
