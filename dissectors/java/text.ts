import { isAscii } from 'node:buffer';
import { FOOTPRINT } from '../engine/cursor.ts';
import type { Reader } from '../engine/reader.ts';

/** Java's modified UTF-8 writes NUL in two bytes, and each half of a surrogate pair in three. */
export function modifiedUtf8(r: Reader, length: number): string {
  const bytes = r.bytes(length);
  r.spend(length * FOOTPRINT.byte);
  if (isAscii(bytes)) return bytes.toString('latin1');
  const units = Buffer.alloc(2 * length);
  let size = 0;
  for (let at = 0; at < length; size += 2) {
    const first = bytes[at++] as number;
    let unit = first >= 0xe0 ? first & 0x0f : first >= 0xc0 ? first & 0x1f : first;
    for (let left = first >= 0xe0 ? 2 : first >= 0xc0 ? 1 : 0; left > 0; left--)
      unit = (unit << 6) | ((bytes[at++] ?? 0) & 0x3f);
    units.writeUInt16LE(unit, size);
  }
  return units.toString('utf16le', 0, size);
}

/** Java's String.hashCode. */
export function stringHash(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = (Math.imul(hash, 31) + text.charCodeAt(i)) | 0;
  return hash;
}

const LONGEST_CLASS_NAME = 200;

/** Undefined unless the text has the form of a class's full name. */
export function asClassName(text: string | null | undefined): string | undefined {
  return text && text.length <= LONGEST_CLASS_NAME && /^(?:[a-z_]\w*\.)+[A-Z][\w$]*$/.test(text) ? text : undefined;
}
