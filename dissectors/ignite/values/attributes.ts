import type { Field } from '../../engine/catalogue.ts';
import { noteClientName } from '../../engine/client-name.ts';
import type { Reader } from '../../engine/reader.ts';
import type { Value } from '../../engine/value.ts';
import type { Scope } from '../scope.ts';
import { DATA, TAG } from './fields.ts';
import { openTyped, string } from './typed.ts';
import { value } from './value.ts';

/** A map from names to settings, in which security plugins pass their tokens. */
export function attributes(r: Reader, s: Scope, field: Field, isSecret: (name: string | null) => boolean): void {
  if (!openTyped(r, field, TAG.map)) {
    r.close(null);
    return;
  }
  const count = r.count(DATA.count, 2);
  r.i8(DATA.mapKind);
  const read = (): Value => (r.peek() === TAG.string ? string(r, DATA.value) : value(r, s, DATA.value));
  const attribute = (): Value => {
    r.open(DATA.entry);
    const key = string(r, DATA.key);
    return r.close({ key, value: isSecret(key) ? r.secret(DATA.value, read) : noteClientName(r.message, key, read()) });
  };
  r.close(r.repeat(count, attribute));
}
