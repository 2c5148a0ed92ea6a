import type { Reader } from '../engine/reader.ts';
import { hexDigits } from '../engine/value.ts';
import { F, PROBLEM } from './fields.ts';

export function padding(r: Reader, size: number): void {
  let allBits = 0;
  for (let i = 0; i < size; i++) allBits |= r.peek(i);
  r.show(size, F.padding, hexDigits);
  if (allBits !== 0)
    r.flagLast(PROBLEM.badPadding, 'padding is not zero; a length in front of it may be too small', size);
}
