/** JSON text as a value. */

import type { Value } from './value.ts';

const LONG_DIGITS = /\d{16}|\d[eE][+-]?\d{3}/;
/** A double has no more. */
const MOST_DIGITS = 17;
/** One step at a time: a pattern for a whole string would keep a place on the stack for each escape in it. */
const QUOTE_ESCAPE_OR_NUMBER = /\\.|"|-?\d[\d.eE+-]*/g;

export const mayBeJson = (text: string): boolean => /^\s*[[{]/.test(text);

/**
 * Numbers that a double cannot hold become strings, like all 64-bit integers. Undefined if it nests deeper than `levels`.
 * Throws a SyntaxError.
 */
export function parseJsonText(text: string, levels: number): Value | undefined {
  const value: Value = JSON.parse(text);
  if (text.length > 2 * levels && isDeeperThan(value, levels)) return undefined;
  return LONG_DIGITS.test(text) ? JSON.parse(quoteInexactNumbers(text)) : value;
}

function quoteInexactNumbers(json: string): string {
  let quoted = '';
  let copied = 0;
  let isInString = false;
  for (const { 0: token, index } of json.matchAll(QUOTE_ESCAPE_OR_NUMBER)) {
    if (token === '"') isInString = !isInString;
    else if (!isInString && isInexact(token)) {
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

function isInexact(numeral: string): boolean {
  const number = Number(numeral);
  if (/^-?\d+$/.test(numeral)) return !Number.isSafeInteger(number);
  const digits = (numeral.split(/e/i)[0] ?? '').replace(/\D/g, '');
  const [first, last] = [digits.search(/[1-9]/), [...digits].findLastIndex((digit) => digit !== '0')];
  return first >= 0 && (last - first >= MOST_DIGITS || number === 0 || !Number.isFinite(number));
}
