import { BoundedMap } from '../../engine/bounded-map.ts';
import { COMMON } from '../../engine/common.ts';
import { parseJsonText } from '../../engine/json-text.ts';
import type { Reader } from '../../engine/reader.ts';
import { LONGEST_CACHED } from '../../engine/text.ts';
import type { Value } from '../../engine/value.ts';
import { PROBLEM } from '../fields.ts';

/** Bytes of memory for each character, as in a list of empty lists. */
const PARSED_FOOTPRINT = 24;

/** The short values of hot keys pass again and again. Nothing changes a value once it is decoded. */
const recent = new BoundedMap<string, Value>(4096);

/** JSON text that was just read, parsed. */
export function parseJson(r: Reader, text: string): Value {
  const known = text.length <= LONGEST_CACHED ? recent.get(text) : undefined;
  const value = known !== undefined && text.length <= 2 * r.settings.limits.nesting ? known : parseAnew(r, text);
  if (value !== text) r.spend(text.length * PARSED_FOOTPRINT);
  return value;
}

function parseAnew(r: Reader, text: string): Value {
  const size = (): number => Math.min(r.offset, Buffer.byteLength(text));
  if (r.message.footprint + text.length * PARSED_FOOTPRINT > r.settings.limits.decodedBytes) {
    r.flagLast(
      COMMON.limit,
      'this JSON is too large to parse and is left as text; raise --limit decoded-bytes=N',
      size(),
    );
    return text;
  }
  try {
    const { nesting } = r.settings.limits;
    const value = parseJsonText(text, nesting);
    if (value === undefined) {
      r.flagLast(
        COMMON.limit,
        `JSON nested deeper than ${nesting} levels is left as text; raise it with --limit nesting=N`,
        size(),
      );
      return text;
    }
    if (text.length <= LONGEST_CACHED) recent.set(text, value);
    return value;
  } catch {
    r.flagLast(PROBLEM.invalidJson, 'this is not valid JSON, so it is left as text; members do not check', size());
    return text;
  }
}
