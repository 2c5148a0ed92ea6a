/** The user's own reader of keys and values. Whatever it does costs only the value at hand. */

import { FOOTPRINT } from '../engine/cursor.ts';
import { float64, instant, opaqueBytes, typeOfBytes, type Value, type ValueObject } from '../engine/value.ts';
import { Digits, type Item, listOf, objectOf, plain } from './items.ts';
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
      return result === undefined || result === null ? undefined : { value: plain(itemOf(result, reading, 0)) };
    reading.expand(result.length);
    return { value: Buffer.from(result) };
  } catch (error) {
    return { error: `decoder: ${error instanceof Error ? error.message : String(error)}` };
  }
}

/** In the forms that all other values have. */
function itemOf(given: unknown, reading: Reading, depth: number): Item {
  reading.checkDepth(depth);
  reading.spend(FOOTPRINT.value + (typeof given === 'string' ? given.length * FOOTPRINT.character : 0));
  if (typeof given === 'string' || typeof given === 'boolean') return given;
  if (typeof given === 'number') return float64(given);
  if (typeof given === 'bigint') return new Digits(`${given}`);
  if (typeof given !== 'object' || given === null) return null;
  if (given instanceof Uint8Array) return opaqueBytes(Buffer.from(given));
  if (given instanceof Date) return instant(given.getTime());
  const inner = (part: unknown): Item => itemOf(part, reading, depth + 1);
  if (given instanceof Map) return listOf([...given].map(([key, value]) => inner({ key, value })));
  if (Array.isArray(given) || given instanceof Set) return listOf([...given].map(inner));
  if ('toJSON' in given && typeof given.toJSON === 'function') return inner(given.toJSON());
  const members = Object.entries(given).filter(([, member]) => member !== undefined);
  return objectOf(members.map(([name, member]) => [name, inner(member)]));
}
