import { isUtf8 } from 'node:buffer';
import type { Value } from '../engine/value.ts';
import { type Layer, Misfit } from './layer.ts';

export const json: Layer = {
  name: 'json',
  recognize: (bytes) => (/^\s*[[{]/.test(bytes.toString('latin1', 0, 16)) ? 'possible' : undefined),
  read(bytes): Value {
    try {
      if (isUtf8(bytes)) return JSON.parse(bytes.toString());
    } catch {}
    throw new Misfit('it is not JSON');
  },
};
