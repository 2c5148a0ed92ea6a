import type { Field } from '../../engine/catalogue.ts';
import type { Reader } from '../../engine/reader.ts';
import { PROBLEM } from '../fields.ts';
import { DATA, TAG, TYPE_NAMES } from './fields.ts';

/** Opens a value that must be of one type or null. Returns false for null; either way the caller closes it. */
export function openTyped(r: Reader, field: Field, expected: number): boolean {
  r.open(field);
  const tag = r.i8(DATA.type);
  if (tag !== expected && tag !== TAG.null) {
    r.failLast(
      PROBLEM.unexpectedType,
      `${field.key} must have type code ${expected} (${TYPE_NAMES[expected]}), not ${tag}`,
      1,
    );
  }
  return tag === expected;
}

export function string(r: Reader, field: Field): string | null {
  return r.close(openTyped(r, field, TAG.string) ? r.text(r.count(DATA.length), DATA.content) : null);
}

export function taggedUuid(r: Reader, field: Field): string | null {
  return r.close(openTyped(r, field, TAG.uuid) ? r.uuid(DATA.content) : null);
}
