import { isUtf8 } from 'node:buffer';
import { FOOTPRINT } from '../engine/cursor.ts';
import { parseJsonText } from '../engine/json-text.ts';
import type { Value } from '../engine/value.ts';
import { type Layer, Misfit } from './layer.ts';

const BYTE_ORDER_MARK = /^\ufeff/;
const SEPARATORS = [...Buffer.from(',[{')];
const BEGINNING = /^(?:\xef\xbb\xbf)?\s*[[{]/;

/** An object or a list. A lone number or word is shown as the text that it is. */
export const json: Layer = {
  name: 'json',
  recognize: (bytes) => (BEGINNING.test(bytes.toString('latin1', 0, 16)) ? 'possible' : undefined),
  read(bytes, reading): Value {
    if (!isUtf8(bytes)) throw new Misfit('it is not UTF-8');
    reading.spend(bytes.length * FOOTPRINT.character + valuesIn(bytes) * FOOTPRINT.value);
    const value = parsed(bytes.toString().replace(BYTE_ORDER_MARK, ''), reading.settings.limits.nesting);
    reading.checkDepth(value === undefined ? Number.POSITIVE_INFINITY : 0);
    return value ?? null;
  },
};

/** At most. */
function valuesIn(bytes: Buffer): number {
  let count = 1;
  for (let at = 0; at < bytes.length; at++) if (SEPARATORS.includes(bytes[at] as number)) count++;
  return count;
}

function parsed(text: string, levels: number): Value | undefined {
  try {
    return parseJsonText(text, levels);
  } catch {
    throw new Misfit('it is not JSON');
  }
}
