/** The words that announce a secret. docs/secrets.md lists them. */

import { BoundedMap } from '../bounded-map.ts';

const PASSWORD_WORDS = 'passw(?:or)?d|passphrase|pwd|(?<!by|com|sur|tres|over|under)pass(?![a-z])';
const SECRET_WORDS = [
  PASSWORD_WORDS,
  'secret|token(?!i[sz])|credential|authorization|cookie|user[-_.]?info',
  '(?:api|access|account|private|license|signing|encryption)[-_. ]?key',
  '(?<![a-z])(?:jwt|auth|sig|signature)(?![a-z.])',
].join('|');
const SECRET_NAME = new RegExp(SECRET_WORDS, 'i');
export const PASSWORD_NAME = new RegExp(PASSWORD_WORDS, 'i');
/** Whatever a secret can follow or begin with. The group is a word in a secret's name. */
export const LEAD = `(${SECRET_WORDS})|://|:(?:thin|oci8?):|bearer |identified(?=[\\s/-])|eyJ|-----BEGIN `;
const ANY_LEAD = new RegExp(LEAD, 'i');
/** Texts that have been searched, of the lengths of statements. Those recur, and finding one again is cheaper. */
const harmless = new BoundedMap<string, true>(256);
const [SHORTEST_KEPT, LONGEST_KEPT] = [24, 2048];

/** Whether the value of a property or attribute with this name is to be masked. */
export function namesSecret(name: unknown): boolean {
  return typeof name === 'string' && SECRET_NAME.test(name);
}

/** A quick test: without such a word, a text has no secret to find. */
export function mentionsSecret(text: string): boolean {
  return ANY_LEAD.test(text);
}

/** The same for a whole field. A slice must not come here, since keeping it would keep what it was cut from. */
export function fieldMentionsSecret(text: string): boolean {
  if (text.length < SHORTEST_KEPT || text.length > LONGEST_KEPT) return ANY_LEAD.test(text);
  if (harmless.has(text)) return false;
  if (ANY_LEAD.test(text)) return true;
  harmless.set(text, true);
  return false;
}
