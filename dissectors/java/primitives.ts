/** Java's primitive types. These record nothing: the caller records the whole. */

import type { Reader } from '../engine/reader.ts';
import type { Value } from '../engine/value.ts';

export type Scalar = (r: Reader) => Value;

export const byte: Scalar = (r) => r.i8();
export const boolean: Scalar = (r) => r.bool();
export const char: Scalar = (r) => r.char();
export const short: Scalar = (r) => r.i16();
export const int: Scalar = (r) => r.i32();
export const long: Scalar = (r) => r.i64();
export const float: Scalar = (r) => r.f32();
export const double: Scalar = (r) => r.f64();

export function arrayOf(item: Scalar): Scalar {
  return (r) => {
    const count = r.i32();
    if (count === -1) return null;
    return item === byte ? r.data(r.checkCount(count)) : r.repeat(r.checkCount(count), () => item(r));
  };
}

/** By the letters that Java has for them. */
export const PRIMITIVES: ReadonlyMap<string, readonly [name: string, read: Scalar]> = new Map([
  ['B', ['byte', byte]],
  ['C', ['char', char]],
  ['D', ['double', double]],
  ['F', ['float', float]],
  ['I', ['int', int]],
  ['J', ['long', long]],
  ['S', ['short', short]],
  ['Z', ['boolean', boolean]],
]);

export const arrayType = (itemType: string): string => (itemType === 'byte' ? 'bytes' : `${itemType}[]`);
