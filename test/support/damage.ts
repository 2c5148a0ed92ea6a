import fc from 'fast-check';
import { expect } from 'vitest';
import { bytes } from './bytes.ts';
import { rangeFault } from './decode.ts';

const TELLING = [
  [0],
  [1],
  [0x7f],
  [0xff],
  [0xff, 0xff, 0xff, 0xff],
  [0xff, 0xff, 0xff, 0x7f],
  [0x7f, 0xff, 0xff, 0xff],
  [0, 0, 0, 0],
  [0, 0, 0, 0x80],
];
export const index = fc.noBias(fc.nat(2 ** 24));
const patch = fc.oneof(fc.constantFrom(...TELLING), fc.array(fc.noBias(fc.nat(255)), { minLength: 1, maxLength: 3 }));
/** Each overwrites, inserts or removes a few bytes. */
export const damage = fc.array(fc.tuple(index, patch, fc.constantFrom(0, 0, 0, 0, 1, -1)), {
  minLength: 1,
  maxLength: 4,
});

export function damaged(original, edits, from = 0) {
  return edits.reduce((current, [position, content, change]) => {
    const at = from + (position % Math.max(1, current.length - from));
    const changed = bytes(
      current.subarray(0, at),
      change < 0 ? [] : content,
      current.subarray(change > 0 ? at : at + content.length),
    );
    return change === 0 ? changed.subarray(0, current.length) : changed;
  }, original);
}

export function expectSound(records) {
  expect(records.map(rangeFault).filter(Boolean)).toEqual([]);
}

export const pick = (items, position) => items[position % items.length];
