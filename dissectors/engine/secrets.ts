import type { Field } from './catalogue.ts';
import type { Reader } from './reader.ts';
import { MASK } from './value.ts';

const SECRET_WORDS = 'passw(?:or)?d|secret|token|credential|(?:api|access|private|license)[-_. ]?key';
const SECRET_NAME = new RegExp(SECRET_WORDS, 'i');
/** `PASSWORD 'x'` as in CREATE USER, `'password' = 'x'` as in OPTIONS, and `password=x` in a connection URL. */
const SECRET_IN_SQL = new RegExp(
  `(?<=\\bpassword\\s{1,8}')(?:[^']|'')+|(?<=(?:${SECRET_WORDS})\\w{0,16}'\\s{0,8}=\\s{0,8}')(?:[^']|'')+|(?<=[?&;]password=)[^&;']+`,
  'gi',
);

/** Whether the value of a property or attribute with this name is to be masked. */
export function namesSecret(name: unknown): boolean {
  return typeof name === 'string' && SECRET_NAME.test(name);
}

/** An SQL statement, with the passwords in it masked. */
export function sqlText(r: Reader, size: number, field: Field): string {
  const start = r.offset;
  const text = r.text(size);
  if (r.settings.showSecrets || !SECRET_NAME.test(text)) return r.leaf(field, start, text);
  // In Latin-1 an index is a byte offset.
  for (const found of r.buffer.toString('latin1', r.base + start, r.base + r.offset).matchAll(SECRET_IN_SQL)) {
    r.mask(start + found.index, found[0].length);
  }
  return r.leaf(field, start, text.replace(SECRET_IN_SQL, MASK));
}
