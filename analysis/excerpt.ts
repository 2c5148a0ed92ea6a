import { footprintOf, type Value } from '../dissectors/engine/value.ts';
import { preview } from '../records/text/preview.ts';

/** The report keeps many texts from the wire, and so only this much of each. */
const LONGEST_KEPT = 4096;

export function excerpt(text: string, length = LONGEST_KEPT): string {
  // A copy, since a slice keeps all of its original alive.
  return text.length <= length ? text : `${Buffer.from(text.slice(0, length))}…`;
}

export function keyExcerpt<Key extends Value | undefined>(key: Key): Key | string {
  if (typeof key === 'string') return excerpt(key);
  return key === undefined || footprintOf(key, LONGEST_KEPT) <= LONGEST_KEPT
    ? key
    : excerpt(preview(key, LONGEST_KEPT), LONGEST_KEPT - 1);
}
