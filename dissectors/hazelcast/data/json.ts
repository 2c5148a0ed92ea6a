import { BoundedMap } from '../../engine/bounded-map.ts';
import { COMMON } from '../../engine/common.ts';
import type { Reader } from '../../engine/reader.ts';
import { LONGEST_CACHED } from '../../engine/text.ts';
import type { Value } from '../../engine/value.ts';
import { PROBLEM } from '../fields.ts';

const LONG_DIGITS = /\d{16}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** The short values of hot keys pass again and again. Nothing changes a value once it is decoded. */
const recent = new BoundedMap<string, Value>(1024);

/** JSON text that was just read, parsed. Integers that a double would round become strings, like all 64-bit ones. */
export function parseJson(r: Reader, text: string): Value {
  const known = text.length <= LONGEST_CACHED ? recent.get(text) : undefined;
  return known !== undefined && text.length <= 2 * r.settings.limits.nesting ? known : parseAnew(r, text);
}

function parseAnew(r: Reader, text: string): Value {
  const size = (): number => Math.min(r.offset, Buffer.byteLength(text));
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
    if (LONG_DIGITS.test(text)) return JSON.parse(text.replace(STRING_OR_NUMBER, quoteIfInexact));
    if (text.length <= LONGEST_CACHED) recent.set(text, value);
    return value;
  } catch {
    r.flagLast(PROBLEM.invalidJson, 'this is not valid JSON, so it is left as text; members do not check', size());
    return text;
  }
}

function quoteIfInexact(token: string): string {
  return /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token;
}

function isDeeperThan(value: Value, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((member) => isDeeperThan(member, levels - 1));
}
