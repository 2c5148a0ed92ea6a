/** MessagePack, through our reader. Each value becomes one node, its type byte included. Any of them may be nil. */

import type { Field } from '../engine/catalogue.ts';
import { FOOTPRINT } from '../engine/cursor.ts';
import type { Reader } from '../engine/reader.ts';
import { opaqueBytes, type Value } from '../engine/value.ts';
import { HEADER, PROBLEM } from './fields.ts';

export const NIL = 0xc0;
const EXTENSION = { uuid: 3, bitSet: 8 } as const;

export type Family = 'nil' | 'bool' | 'int' | 'float' | 'string' | 'binary' | 'extension' | 'array' | 'map';

/** For the bytes from C0 to DF: their family, and the width of the number or length that follows. Below 0 it is the length itself. */
// biome-ignore format: rows of the specification's table
const FORMATS: readonly (readonly [Family, width: number] | undefined)[] = [
  ['nil', 0], undefined, ['bool', 0], ['bool', 0],
  ['binary', 1], ['binary', 2], ['binary', 4], ['extension', 1], ['extension', 2], ['extension', 4],
  ['float', 4], ['float', 8],
  ['int', 1], ['int', 2], ['int', 4], ['int', 8], ['int', 1], ['int', 2], ['int', 4], ['int', 8],
  ['extension', -1], ['extension', -2], ['extension', -4], ['extension', -8], ['extension', -16],
  ['string', 1], ['string', 2], ['string', 4], ['array', 2], ['array', 4], ['map', 2], ['map', 4],
];
const [UINT64, INT64] = [0xcf, 0xd3];
const FIRST_SIGNED = 0xd0;

const FAMILIES = Array.from({ length: 256 }, (_, byte): Family | undefined => {
  if (byte < 0x80 || byte >= 0xe0) return 'int';
  if (byte < NIL) return byte < 0x90 ? 'map' : byte < 0xa0 ? 'array' : 'string';
  return FORMATS[byte - NIL]?.[0];
});
const WIDTHS = Int8Array.from(FORMATS, (format) => format?.[1] ?? 0);

/** Undefined for no byte, and for the one that the format leaves unused. */
export const familyOf = (byte: number): Family | undefined => (byte < 0 ? undefined : FAMILIES[byte]);

export const isNext = (r: Reader, family: Family): boolean => familyOf(r.peek()) === family;

const unsigned = (r: Reader, width: number): number => (width === 1 ? r.u8() : width === 2 ? r.u16() : r.u32());

/** Reads the type byte. */
function expect(r: Reader, field: Field, family: Family): number {
  const byte = r.buffer[r.skip(1, field)] as number;
  return byte === NIL || FAMILIES[byte] === family ? byte : refuse(r, field, family, byte);
}

function refuse(r: Reader, { key }: Field, family: Family, byte: number): never {
  return r.failLast(
    PROBLEM.unexpectedType,
    `${key} must be ${family}, not ${familyOf(byte) ?? 'the unused type C1'}`,
    1,
  );
}

function lengthAfter(r: Reader, byte: number): number {
  if (byte < NIL) return byte & (byte < 0xa0 ? 0x0f : 0x1f);
  const width = WIDTHS[byte - NIL] as number;
  return width < 0 ? -width : unsigned(r, width);
}

/** Those of 64 bits are in decimal. */
function integerAfter(r: Reader, byte: number): number | string {
  if (byte < 0x80 || byte >= 0xe0) return (byte << 24) >> 24;
  const width = WIDTHS[byte - NIL] as number;
  if (byte >= FIRST_SIGNED) return width === 1 ? r.i8() : width === 2 ? r.i16() : width === 4 ? r.i32() : r.i64();
  return width < 8 ? unsigned(r, width) : unsignedLong(r);
}

function unsignedLong(r: Reader): string {
  const signed = r.i64();
  return signed.startsWith('-') ? r.typed(`${BigInt.asUintN(64, BigInt(signed))}`, 'long') : signed;
}

function extensionAfter(r: Reader, byte: number): Value {
  const size = lengthAfter(r, byte);
  const type = r.i8();
  if (type === EXTENSION.uuid && size === 16) return uuid(r);
  return type === EXTENSION.bitSet ? r.setBits(r.buffer, r.skip(size), size) : r.data(size, undefined, opaqueBytes);
}

function uuid(r: Reader): string {
  r.littleEndian = true;
  const text = r.uuid();
  r.littleEndian = false;
  return text;
}

/** Most integers are so small that they are their own type byte. */
function integer(r: Reader, field: Field): number | string | null {
  const byte = r.peek();
  if (byte >= 0 && byte < 0x80) return r.u8();
  return expect(r, field, 'int') === NIL ? null : integerAfter(r, byte);
}

export function int(r: Reader, field: Field): number | null {
  const start = r.offset;
  const found = integer(r, field);
  return r.leaf(field, start, typeof found === 'string' ? Number(found) : found);
}

export function long(r: Reader, field: Field): string | null {
  const start = r.offset;
  const found = integer(r, field);
  return r.leaf(field, start, found === null ? null : r.typed(`${found}`, 'long'));
}

/** A long that is only shown. Clocks and tokens fill all 64 bits, and their digits take long to make. */
export function stamp(r: Reader, field: Field): void {
  const byte = r.peek();
  if (!r.recording && (byte === UINT64 || byte === INT64) && r.has(9)) r.skip(9);
  else long(r, field);
}

export function bool(r: Reader, field: Field): boolean | null {
  const byte = expect(r, field, 'bool');
  return r.leaf(field, r.offset - 1, byte === NIL ? null : (byte & 1) === 1);
}

export function string(r: Reader, field: Field): string | null {
  const start = r.offset;
  const byte = expect(r, field, 'string');
  return r.leaf(field, start, byte === NIL ? null : r.text(lengthAfter(r, byte)));
}

/** A UUID, or the numbers of a bit set. */
export function extension(r: Reader, field: Field): Value {
  const start = r.offset;
  const byte = expect(r, field, 'extension');
  return r.leaf(field, start, byte === NIL ? null : extensionAfter(r, byte));
}

/** Reads what precedes binary content, and gives the content's size. */
export function binarySize(r: Reader, field: Field): number | null {
  const start = r.offset;
  const byte = expect(r, field, 'binary');
  return r.leaf(field, start, byte === NIL ? null : lengthAfter(r, byte));
}

/** Ignite writes a count as a plain integer, and nil for none. Each item takes a byte at least. */
export function count(r: Reader): number {
  return r.checkCount(int(r, HEADER.count) ?? 0);
}

/** A value of whatever type comes next. */
export function anything(r: Reader, field: Field): Value {
  const start = r.offset;
  const family = familyOf(r.peek()) ?? 'nil';
  if (family === 'array' || family === 'map') {
    r.open(field);
    const length = r.leaf(HEADER.count, start, lengthAfter(r, r.u8()));
    return r.close(r.repeat(r.checkCount(family === 'map' ? 2 * length : length), () => anything(r, HEADER.item)));
  }
  const byte = expect(r, field, family);
  return r.leaf(field, start, SCALARS[family](r, byte));
}

const SCALARS: Readonly<Record<Exclude<Family, 'array' | 'map'>, (r: Reader, byte: number) => Value>> = {
  nil: () => null,
  bool: (_, byte) => (byte & 1) === 1,
  int: integerAfter,
  float: (r, byte) => (byte & 1 ? r.f64() : r.f32()),
  string: (r, byte) => r.text(lengthAfter(r, byte)),
  binary(r, byte) {
    const size = lengthAfter(r, byte);
    const start = r.offset;
    r.skip(size);
    r.spend(size * FOOTPRINT.byte);
    return r.maskedBytes(start, r.offset);
  },
  extension: extensionAfter,
};
