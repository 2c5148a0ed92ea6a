/** The JSON forms that the readers of other languages' formats share. */

import { addMember, decimal, instant, type Value, type ValueObject } from '../engine/value.ts';
import { markNumber } from '../engine/value-types.ts';

/** A number that JSON has as a string. The list or object that takes it gets the mark. */
export class Digits {
  constructor(readonly text: string) {}
}

export type Item = Value | Digits;
export type Entry = readonly [key: Item, value: Item];

export const plain = (item: Item): Value => (item instanceof Digits ? item.text : item);

/** Also from the decimal text of an integer of any size. */
export function integer(value: bigint | number | string): number | Digits {
  return Number.isSafeInteger(Number(value)) ? Number(value) : new Digits(String(value));
}

/** From big-endian two's complement. */
export const signedInteger = (bytes: Buffer): number | Digits => integer(decimal(bytes, 0, 'twos-complement'));

/** In UTC. Microseconds and nanoseconds are shown if there are any. */
export function timestamp(seconds: number, nanos: number): string {
  return instant(seconds * 1000 + Math.floor(nanos / 1e6), nanos % 1e6);
}

export function listOf(items: readonly Item[]): Value[] {
  const list = items.map(plain);
  items.forEach((item, index) => {
    if (item instanceof Digits) markNumber(list, index);
  });
  return list;
}

export function objectOf(members: Iterable<readonly [name: string, value: Item]>): ValueObject {
  const object: ValueObject = {};
  for (const [name, item] of members) {
    const unique = addMember(object, name, plain(item));
    if (item instanceof Digits) markNumber(object, unique);
  }
  return object;
}

function areNamed(entries: readonly Entry[]): entries is (readonly [string, Item])[] {
  return entries.every(([key]) => typeof key === 'string');
}

/** An object if all keys are strings, and otherwise a list of `{key, value}`. */
export function mapOf(entries: readonly Entry[]): Value {
  if (areNamed(entries)) return objectOf(entries);
  return entries.map(([key, value]) => objectOf(Object.entries({ key, value })));
}
