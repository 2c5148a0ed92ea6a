import type { Value, ValueObject } from '../engine/value.ts';
import type { Reading } from './layer.ts';

/** What the user's own decoder makes of the bytes. Undefined if there is none, or it passes. */
export function decodedByUser(
  bytes: Buffer,
  holder: ValueObject,
  target: string | undefined,
  { settings: { decoder } }: Reading,
): { readonly value: Buffer | Value } | { readonly error: string } | undefined {
  try {
    const type = typeof holder.$type === 'string' ? holder.$type : 'bytes';
    const result = decoder?.(bytes, type, target);
    if (result === undefined) return undefined;
    return { value: result instanceof Uint8Array ? Buffer.from(result) : JSON.parse(JSON.stringify(result)) };
  } catch (error) {
    return { error: `decoder: ${error instanceof Error ? error.message : error}` };
  }
}
