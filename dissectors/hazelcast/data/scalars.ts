/** Layouts that several serializers share. These record nothing: the caller records the whole. */

import type { Reader } from '../../engine/reader.ts';
import { decimal, type Value } from '../../engine/value.ts';
import { BIG_INTEGER } from '../../engine/value-types.ts';
import { boolean, byte, char, double, float, int, long, type Scalar, short } from '../../java/primitives.ts';
import { fraction, offsetText, twoDigits, yearText } from '../../java/time.ts';
import { DATA } from './fields.ts';

export function string(r: Reader): string | null {
  const length = r.i32();
  return length === -1 ? null : r.verbatim(r.checkCount(length));
}

/** In the order in which both the serializers and Portable number them. */
export const BASIC_TYPES: ReadonlyArray<readonly [name: string, read: Scalar]> = [
  ['byte', byte],
  ['boolean', boolean],
  ['char', char],
  ['short', short],
  ['int', int],
  ['long', long],
  ['float', float],
  ['double', double],
  ['string', string],
];

/** Records what a silent reader takes as one node. */
export function shown(r: Reader, read: Scalar, field = DATA.content): Value {
  return r.leaf(field, r.offset, read(r));
}

export function bigInteger(r: Reader): string {
  return r.typed(decimal(r.bytes(r.count(undefined)), 0, 'twos-complement'), BIG_INTEGER);
}

export function bigDecimal(r: Reader): string {
  return r.typed(decimal(r.bytes(r.count(undefined)), r.i32(), 'twos-complement'), 'decimal');
}

/** Portable has a 16-bit year; everything else 32 bits. */
export function localDate(r: Reader, shortYear = false): string {
  const year = shortYear ? r.i16() : r.i32();
  return `${yearText(year)}-${twoDigits(r.u8())}-${twoDigits(r.u8())}`;
}

export function localTime(r: Reader): string {
  return `${twoDigits(r.u8())}:${twoDigits(r.u8())}:${twoDigits(r.u8())}${fraction(r.u32())}`;
}

export function localDateTime(r: Reader, shortYear = false): string {
  return `${localDate(r, shortYear)}T${localTime(r)}`;
}

export function offsetDateTime(r: Reader, shortYear = false): string {
  return localDateTime(r, shortYear) + offsetText(r.i32());
}
