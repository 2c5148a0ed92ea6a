/** JSON text as a value. */

import type { Value } from './value.ts';

/** Bytes of memory for each character, as in a list of empty lists. */
export const PARSED_FOOTPRINT = 24;
const LONG_DIGITS = /\d{16}/;
/** One step at a time: a pattern for a whole string would keep a place on the stack for each escape in it. */
const QUOTE_ESCAPE_OR_LONG_NUMBER = /\\.|"|(?<![\d.eE+-])-?\d{16}\d*(?![\d.eE])/g;

export const mayBeJson = (text: string): boolean => /^\s*[[{]/.test(text);

/**
 * Integers that a double would round become strings, like all 64-bit ones. Undefined if it nests deeper than `levels`.
 * Throws a SyntaxError.
 */
export function parseJsonText(text: string, levels: number): Value | undefined {
  const value: Value = JSON.parse(text);
  if (text.length > 2 * levels && isDeeperThan(value, levels)) return undefined;
  return LONG_DIGITS.test(text) ? JSON.parse(quoteInexactIntegers(text)) : value;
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
