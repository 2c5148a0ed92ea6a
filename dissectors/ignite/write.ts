/** Messages and values as bytes. */

import type { Login } from '../engine/probe.ts';
import type { Datum } from '../engine/send.ts';
import { join, LE, type Part } from '../engine/write.ts';
import { THIN_CLIENT } from './handshake.ts';
import { FEATURES, SINCE } from './session.ts';
import { TAG } from './values/fields.ts';

const FIRST_WITH_CREDENTIALS = 1;

export const string = (text: string): Buffer => join(TAG.string, LE.sized(text));

export function handshake(minor: number, { user, password = '' }: Login): Buffer {
  const parts: Part[] = [1, LE.i16(1), LE.i16(minor), LE.i16(0), THIN_CLIENT];
  if (minor >= SINCE['1.7.0']) {
    const allFeatures = Buffer.alloc(Math.ceil(FEATURES.length / 8));
    allFeatures.writeUIntLE(2 ** FEATURES.length - 1, 0, allFeatures.length);
    const noUserAttributes = TAG.null;
    parts.push(TAG.bytes, LE.sized(allFeatures), noUserAttributes);
  }
  if (user !== undefined && minor >= FIRST_WITH_CREDENTIALS) parts.push(string(user), string(password));
  return LE.sized(...parts);
}

export function typed(datum: Datum): Buffer {
  switch (datum.type) {
    case 'int':
      return join(3, LE.i32(datum.value));
    case 'long':
      return join(4, LE.i64(datum.value));
    case 'double':
      return join(6, LE.f64(datum.value));
    case 'bool':
      return join(8, Number(datum.value));
    case 'string':
    case 'json':
      return string(datum.value);
    case 'uuid':
      return join(TAG.uuid, LE.uuid(datum.value));
    case 'hex':
      return join(TAG.bytes, LE.sized(datum.value));
  }
}
