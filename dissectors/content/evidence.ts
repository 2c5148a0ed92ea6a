/**
 * How far bytes are from parsing by chance. A format without a signature prices each thing that it reads as a code
 * made for real documents would: a likely choice costs few bits, and arbitrary data costs all that it takes. The
 * evidence is the bits read less that price. No code shortens more than one in 2^k random inputs by k bits, so the
 * rate of wrong guesses follows from `ENOUGH`, at any length.
 */

import { isUtf8 } from 'node:buffer';
import { Misfit } from './layer.ts';

export const ENOUGH = 10;

/** The price of a choice that real documents make with this probability. */
export const priceOfChoice = (probability: number): number => -Math.log2(probability);

/** The price of a count, a length or a small number. Half of them are taken to be below 8. */
export const priceOfSize = (size: number): number => priceOfChoice(8 / ((size + 8) * (size + 9)));

const PRINTABLE_PRICE = 6.7;
const WHITESPACE_PRICE = 9;
const MULTIBYTE_PRICE = 7.5;

/** Infinite if the bytes are not readable UTF-8. */
export function priceOfText(bytes: Buffer): number {
  let price = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    if (byte >= 0x20 && byte < 0x7f) price += PRINTABLE_PRICE;
    else if (byte >= 0x80 && byte <= 0xf4) price += MULTIBYTE_PRICE;
    else if (byte === 0x09 || byte === 0x0a || byte === 0x0d) price += WHITESPACE_PRICE;
    else return Number.POSITIVE_INFINITY;
  }
  return isUtf8(bytes) ? price : Number.POSITIVE_INFINITY;
}

/** Of bytes that a format calls a string. Real strings are seldom unreadable. */
export function evidenceOfString(bytes: Buffer): number {
  return Math.max(8 * bytes.length - priceOfText(bytes), -16);
}

export function requireEvidence(bits: number): void {
  if (bits < ENOUGH) throw new Misfit('it could fit by chance');
}

/** Text is not random, so the measure does not hold for it. It is readable as it stands. */
export function refuseText(bytes: Buffer): void {
  if (Number.isFinite(priceOfText(bytes))) throw new Misfit('it is text');
}

export type Kind = 'map' | 'list' | 'text' | 'bytes' | 'integer' | 'float' | 'constant' | 'tagged';

// biome-ignore format: a table
const KINDS: Record<Place['role'], Record<Kind, number>> = {
  root:  { map: 0.5,   list: 0.35,  text: 0.05, bytes: 0.01, integer: 0.01, float: 0.01,  constant: 0.01,  tagged: 0.06 },
  key:   { map: 0.002, list: 0.004, text: 0.92, bytes: 0.02, integer: 0.05, float: 0.001, constant: 0.001, tagged: 0.002 },
  value: { map: 0.1,   list: 0.1,   text: 0.3,  bytes: 0.02, integer: 0.28, float: 0.08,  constant: 0.09,  tagged: 0.03 },
  item:  { map: 0.2,   list: 0.08,  text: 0.26, bytes: 0.02, integer: 0.3,  float: 0.08,  constant: 0.04,  tagged: 0.02 },
};
/** How often a value is of its neighbour's kind, beyond chance. */
const HABITS: Record<Place['role'], number> = { root: 0, key: 0.8, value: 0.2, item: 0.7 };

/** Prices the kinds of the values that follow each other in one place of a document that has JSON's shape. */
export class Place {
  private previous: Kind | undefined;

  constructor(private readonly role: 'root' | 'key' | 'value' | 'item') {}

  priceOf(kind: Kind): number {
    const habit = this.previous ? HABITS[this.role] : 0;
    const probability = (1 - habit) * KINDS[this.role][kind] + (kind === this.previous ? habit : 0);
    this.previous = kind;
    return priceOfChoice(probability);
  }
}
