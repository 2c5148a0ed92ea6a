import { BoundedMap } from '../../engine/bounded-map.ts';
import { COMMON } from '../../engine/common.ts';
import type { Reader } from '../../engine/reader.ts';
import { LONGEST_CACHED } from '../../engine/text.ts';
import type { Value } from '../../engine/value.ts';
import { PROBLEM } from '../fields.ts';

const LONG_DIGITS = /\d{16}/;
/** One step at a time: a pattern for a whole string would keep a place on the stack for each escape in it. */
const QUOTE_ESCAPE_OR_LONG_NUMBER = /\\.|"|(?<![\d.eE+-])-?\d{16}\d*(?![\d.eE])/g;
/** Bytes of memory for each character, as in a list of empty lists. */
const PARSED_FOOTPRINT = 24;

/** The short values of hot keys pass again and again. Nothing changes a value once it is decoded. */
const recent = new BoundedMap<string, Value>(4096);

/** JSON text that was just read, parsed. Integers that a double would round become strings, like all 64-bit ones. */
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
    const value: Value = JSON.parse(text);
    const { nesting } = r.settings.limits;
    if (text.length > 2 * nesting && isDeeperThan(value, nesting)) {
      r.flagLast(
        COMMON.limit,
        `JSON nested deeper than ${nesting} levels is left as text; raise it with --limit nesting=N`,
        size(),
      );
      return text;
    }
    if (LONG_DIGITS.test(text)) return JSON.parse(quoteInexactIntegers(text));
    if (text.length <= LONGEST_CACHED) recent.set(text, value);
    return value;
  } catch {
    r.flagLast(PROBLEM.invalidJson, 'this is not valid JSON, so it is left as text; members do not check', size());
    return text;
  }
}

function quoteInexactIntegers(json: string): string {
  let quoted = '';
  let copied = 0;
  let isInString = false;
  for (const { 0: token, index } of json.matchAll(QUOTE_ESCAPE_OR_LONG_NUMBER)) {
    if (token === '"') isInString = !isInString;
    else if (!isInString && !Number.isSafeInteger(Number(token))) {
      quoted += `${json.slice(copied, index)}"${token}"`;
      copied = index + token.length;
    }
  }
  return quoted + json.slice(copied);
}

function isDeeperThan(value: Value, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((member) => isDeeperThan(member, levels - 1));
}
