/** The user's own reader of keys and values. Whatever it does costs only the value at hand. */

import { FOOTPRINT } from '../engine/cursor.ts';
import {
  addMember,
  float64,
  instant,
  opaqueBytes,
  typeOfBytes,
  type Value,
  type ValueObject,
} from '../engine/value.ts';
import { markNumber } from '../engine/value-types.ts';
import type { Reading } from './layer.ts';

/** What it makes of the bytes. Undefined if there is none, or it passes. */
export function decodedByUser(
  bytes: Buffer,
  holder: ValueObject,
  target: string | undefined,
  reading: Reading,
): { readonly value: Buffer | Value } | { readonly error: string } | undefined {
  const { decoder } = reading.settings;
  if (!decoder) return undefined;
  try {
    const result = decoder(Buffer.from(bytes), typeOfBytes(holder), target);
    if (result instanceof Promise) {
      result.catch(() => {});
      return { error: 'decoder: it must return its result, not a promise' };
    }
    if (!(result instanceof Uint8Array))
      return result === undefined || result === null ? undefined : { value: plain(result, reading, 0) };
    reading.expand(result.length);
    return { value: Buffer.from(result) };
  } catch (error) {
    return { error: `decoder: ${error instanceof Error ? error.message : String(error)}` };
  }
}

/** In the forms that all other values have. */
function plain(given: unknown, reading: Reading, depth: number): Value {
  reading.checkDepth(depth);
  reading.spend(FOOTPRINT.value + (typeof given === 'string' ? given.length * FOOTPRINT.character : 0));
  if (typeof given === 'string' || typeof given === 'boolean') return given;
  if (typeof given === 'number') return float64(given);
  if (typeof given === 'bigint') return `${given}`;
  if (typeof given !== 'object' || given === null) return null;
  if (given instanceof Uint8Array) return opaqueBytes(Buffer.from(given));
  if (given instanceof Date) return instant(given.getTime());
  if (given instanceof Map)
    return plain(
      [...given].map(([key, value]) => ({ key, value })),
      reading,
      depth,
    );
  if (Array.isArray(given) || given instanceof Set) {
    const items = [...given];
    const list = items.map((item) => plain(item, reading, depth + 1));
    for (const [index, item] of items.entries()) if (typeof item === 'bigint') markNumber(list, index);
    return list;
  }
  if ('toJSON' in given && typeof given.toJSON === 'function') return plain(given.toJSON(), reading, depth + 1);
  const object: ValueObject = {};
  for (const [name, member] of Object.entries(given)) {
    if (member === undefined) continue;
    const added = addMember(object, name, plain(member, reading, depth + 1));
    if (typeof member === 'bigint') markNumber(object, added);
  }
  return object;
}
