import type { Format } from '../engine/cursor.ts';
import type { Reader } from '../engine/reader.ts';
import { hexDigits } from '../engine/value.ts';
import { F, PROBLEM } from './fields.ts';

const ZEROS = Array.from({ length: 8 }, (_, size) => '00'.repeat(size));
const zeros: Format = (bytes, start, end) => ZEROS[end - start] ?? hexDigits(bytes, start, end);

export function padding(r: Reader, size: number): void {
  if (size === 0) return;
  let allBits = 0;
  for (let i = 0; i < size; i++) allBits |= r.peek(i);
  r.show(size, F.padding, allBits === 0 ? zeros : hexDigits);
  if (allBits !== 0)
    r.flagLast(PROBLEM.badPadding, 'padding is not zero; a length in front of it may be too small', size);
}
