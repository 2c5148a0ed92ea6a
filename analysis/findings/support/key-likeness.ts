/** When two keys are the same but for their bytes, and how they differ. */

import type { KeyForm, KeyProperties } from '../../../dissectors/engine/key-form.ts';
import { isHolder, isObject, type Value } from '../../../dissectors/engine/value.ts';
import { apparentType, stringifyMarked } from '../../../dissectors/engine/value-types.ts';

export interface WrittenKey {
  /** With the contents of its bytes opened. */
  readonly key: Value;
  readonly keyType: string | undefined;
  readonly keyForm: KeyForm | undefined;
}

type Liberty = 'padding' | 'normalization' | 'uuid' | 'swappedNumber' | 'order' | 'class';

export interface Difference {
  readonly kind: keyof KeyProperties | Liberty | 'type' | 'container' | 'whiteSpace' | 'memberType' | 'bytes';
  /** What the key that missed has, and what the one that is there has. For `bytes`, the first offset that differs. */
  readonly asked?: string | number | undefined;
  readonly present?: string | number | undefined;
}

const LIBERTIES: readonly Liberty[] = ['padding', 'normalization', 'uuid', 'swappedNumber', 'order', 'class'];
const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
const UUID_LENGTH = 36;
const DEEPEST = 32;
const [SPACE, DASH, BRACKET, BRACE, LAST_ASCII] = [0x20, 0x2d, 0x5b, 0x7b, 0x7f];

/** Spaces, line ends and NULs. */
function unpaddedLength(text: string): number {
  let end = text.length;
  while (end > 0 && text.charCodeAt(end - 1) <= SPACE) end--;
  return end;
}

/** The least of the spellings that swapping a UUID's halves, or reversing their bytes, gives. */
function leastUuid(text: string): string {
  const digits = text.replaceAll('-', '');
  const [high, low] = [digits.slice(0, 16), digits.slice(16)];
  const [highReversed, lowReversed] = [high, low].map((half) => Buffer.from(half, 'hex').reverse().toString('hex'));
  return [digits, low + high, `${highReversed}${lowReversed}`, `${lowReversed}${highReversed}`].sort()[0] as string;
}

/** A huge int or long that is a small one in the other byte order gives that one. Others may well be meant. */
function unswapped(key: Value, type: string | undefined): Value {
  const isInt = type === 'int' && typeof key === 'number' && (key & 0xffff) === 0 && key >>> 24 !== 0;
  if (isInt) return (key >>> 24) | ((key >>> 8) & 0xff00);
  if (type !== 'long' || typeof key !== 'string' || key.length < 16 || Number(key) % 2 ** 40 !== 0) return key;
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64BE(BigInt.asIntN(64, BigInt(key)));
  return bytes.readBigUInt64LE() < 2 ** 24 ? `${bytes.readBigUInt64LE()}` : key;
}

function parsedJson(text: string): Value | undefined {
  const first = text.charCodeAt(0);
  const last = text.charCodeAt(unpaddedLength(text) - 1);
  // Parsing would round long numbers, and make different keys alike.
  if ((first !== BRACE && first !== BRACKET) || last !== first + 2 || /\d{16}/.test(text)) return undefined;
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** What a key says, whichever format holds it. */
function contentOf(value: Value): Value {
  if (typeof value === 'string') return parsedJson(value) ?? value;
  return isHolder(value) && value.content !== undefined && value.content !== null ? contentOf(value.content) : value;
}

function mixed(hash: number): number {
  const half = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return Math.imul(half ^ (half >>> 13), 0xc2b2ae35) >> 2;
}

export function textHash(whole: string, isNormal = false): number {
  const end = unpaddedLength(whole);
  if (end === UUID_LENGTH && whole.charCodeAt(8) === DASH && UUID.test(whole.slice(0, end))) {
    // Any order of its digits gives the same sum.
    let sum = 0;
    for (let i = 0; i < end; i++) sum = (sum + mixed(whole.charCodeAt(i))) | 0;
    return mixed(sum);
  }
  let hash = 1;
  for (let i = 0; i < end; i++) {
    const code = whole.charCodeAt(i);
    if (code > LAST_ASCII && !isNormal) return textHash(whole.normalize(), true);
    hash = Math.imul(hash ^ code, 0x01000193);
  }
  return mixed(hash);
}

function valueHash(outer: Value, depth: number): number {
  const value = contentOf(outer);
  if (typeof value !== 'object' || value === null) return textHash(`${value}`);
  let sum = 0;
  if (depth > DEEPEST) return sum;
  if (Array.isArray(value)) for (const item of value) sum = (sum + valueHash(item, depth + 1)) | 0;
  else for (const name in value) if (name !== '$type') sum = (sum + valueHash(value[name] as Value, depth + 1)) | 0;
  return mixed(sum);
}

/** It is the same for keys that look alike, and much cheaper than their canonical form. */
export const likenessHash = (key: Value, type: string | undefined): number => valueHash(unswapped(key, type), 0);

const isEntry = (item: Value): boolean => isObject(item) && Object.keys(item).join() === 'key,value';

/** The text under which look-alikes meet. With `strict`, those that differ in that respect stay apart. */
function canonical({ key, keyType }: WrittenKey, strict?: Liberty | 'position'): string {
  function text(whole: string): string {
    const bare = strict === 'padding' ? whole : whole.slice(0, unpaddedLength(whole));
    if (strict !== 'uuid' && UUID.test(bare)) return `uuid ${leastUuid(bare)}`;
    return JSON.stringify(strict === 'normalization' ? bare : bare.normalize());
  }
  function of(outer: Value, depth: number): string {
    const value = contentOf(outer);
    if (value === null) return 'null';
    if (typeof value !== 'object') return text(`${value}`);
    if (depth > DEEPEST) return JSON.stringify(value);
    if (Array.isArray(value)) {
      const items = value.map((item) => of(item, depth + 1));
      const isUnordered = (depth === 0 && keyType === 'set') || value.every(isEntry);
      return `[${isUnordered && strict !== 'order' ? items.sort() : items}]`;
    }
    const { $type, ...fields } = value;
    const members = Object.entries(fields).map(
      ([name, member]) => `${strict === 'position' ? '' : JSON.stringify(name)}:${of(member, depth + 1)}`,
    );
    const type = strict === 'class' || members.length === 0 ? ($type ?? '') : '';
    return `${type}{${strict === 'order' || strict === 'position' ? members : members.sort()}}`;
  }
  return of(strict === 'swappedNumber' ? key : unswapped(key, keyType), 0);
}

/** The classes in a key, without their packages. */
function classesOf(outer: Value, depth = 0): string[] {
  const value = contentOf(outer);
  if (typeof value !== 'object' || value === null || depth > DEEPEST) return [];
  const own = isObject(value) && typeof value.$type === 'string' ? [value.$type.replace(/^.*[.$+]/, '')] : [];
  return [...own, ...Object.values(value).flatMap((member) => classesOf(member, depth + 1))].sort();
}

function jsonTextOf({ key, keyForm }: WrittenKey): string | undefined {
  if (keyForm?.jsonAt !== undefined) return keyForm.bytes?.slice(keyForm.jsonAt);
  const text = isHolder(key) && key.encoding?.toString() === 'json' ? Buffer.from(key.hex, 'hex').toString() : key;
  return typeof text === 'string' && parsedJson(text) !== undefined ? text : undefined;
}

/** The white space between the tokens of JSON. */
const spacing = (json: string): string => json.replace(/"(?:[^"\\]|\\.)*"|[^ \t\r\n]/gs, '');

export function isSameKey(a: WrittenKey, key: Value, keyType: string | undefined, form: KeyForm | undefined): boolean {
  if (a.keyForm || form) return a.keyForm?.bytes === form?.bytes;
  if (a.keyType !== keyType) return false;
  return a.key === key || (typeof key === 'object' && JSON.stringify(a.key) === JSON.stringify(key));
}

/** For two keys that are not the same. It is empty if they differ for real. */
export function differencesOf(asked: WrittenKey, present: WrittenKey): Difference[] {
  const pair = (kind: Difference['kind'], read: (one: WrittenKey) => Difference['asked']): Difference[] =>
    read(asked) === read(present) ? [] : [{ kind, asked: read(asked), present: read(present) }];
  const property = (name: keyof KeyProperties): Difference[] => pair(name, ({ keyForm }) => keyForm?.[name]);
  const differsIn = (strict?: Liberty | 'position'): boolean => canonical(asked, strict) !== canonical(present, strict);

  const areScalars = typeof asked.key !== 'object' && typeof present.key !== 'object';
  const types = pair('type', ({ keyType }) => keyType);
  const [askedJson, presentJson] = [jsonTextOf(asked), jsonTextOf(present)];
  if (areScalars && types.length > 0 && `${asked.key}` === `${present.key}`) return types;
  const serializers = property('serializer');
  const footers = asked.keyForm?.footer && present.keyForm?.footer ? property('footer') : [];
  // Without the type's metadata, one footer numbers the fields and the other gives their ids.
  if (differsIn()) return footers.length > 0 && types.length === 0 && !differsIn('position') ? footers : [];
  const classes = pair('class', ({ key }) => classesOf(key).join().toLowerCase());
  if (classes.length > 0 && serializers.length === 0) return [];
  const liberties = LIBERTIES.filter((it) => differsIn(it) && !(it === 'class' && serializers.length > 0));
  // The same bytes give such numbers if they were read before and after the byte order became known.
  if (liberties.includes('swappedNumber') && property('byteOrder').length > 0) return [];

  const isSpaced = askedJson && presentJson && spacing(askedJson) !== spacing(presentJson);
  const named: Difference[] = [
    ...serializers,
    ...property('byteOrder'),
    ...footers,
    ...property('partitionHash'),
    ...(isSpaced ? [{ kind: 'whiteSpace' } as const] : []),
    ...liberties.flatMap((kind) =>
      kind === 'class' && types.length > 0 ? pair(kind, ({ keyType }) => keyType) : { kind },
    ),
  ];
  return named.length > 0 ? named : unnamed(asked, present, types, property('hashCode'));
}

/** The explanations that hold only if there is no other, since any other difference brings them with it. */
function unnamed(asked: WrittenKey, present: WrittenKey, types: Difference[], hashes: Difference[]): Difference[] {
  if (types.length > 0) return types.map((it) => ({ ...it, kind: 'container' }));
  const [a, b] = [asked, present].map(({ key }) => contentOf(key)) as [Value, Value];
  if (apparentType(a) !== apparentType(b) || stringifyMarked(a) !== stringifyMarked(b)) return [{ kind: 'memberType' }];
  const [ours = '', theirs = ''] = [asked.keyForm?.bytes, present.keyForm?.bytes];
  if (!ours || !theirs) return [{ kind: 'bytes' }];
  const offsets = [...Array(Math.max(ours.length, theirs.length)).keys()].filter((i) => ours[i] !== theirs[i]);
  const [first = 0] = offsets;
  const isHashAlone = hashes.length > 0 && (offsets.at(-1) ?? 0) - first < Int32Array.BYTES_PER_ELEMENT;
  return isHashAlone ? hashes : [{ kind: 'bytes', asked: first }];
}
