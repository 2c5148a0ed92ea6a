/** What an object wrote when it was serialized, and the ways from that to the value that it stands for. */

import type { Reader } from '../engine/reader.ts';
import { DAY_MILLIS, decimal, instant, isObject, type Value, type ValueObject } from '../engine/value.ts';
import { copyMark, holdsNumber } from '../engine/value-types.ts';

export interface SerialForm {
  readonly fields: ValueObject;
  /** The objects that it wrote by itself, after its fields. */
  readonly objects: readonly Value[];
  /** The first primitive that it wrote by itself. */
  readonly first?: Value;
}

/** Gives undefined if the form is not the expected one. */
export type Meaning = (form: SerialForm, r: Reader) => Value | undefined;

const HUGE_INTEGER = /^-?\d+$/;

function slice(items: readonly Value[], start: number, end: number): Value[] {
  const part = items.slice(start, end);
  for (let i = 0; i < part.length; i++) copyMark(items, start + i, part, i);
  return part;
}

function entryOf(from: readonly Value[] | ValueObject, key: string | number, value: string | number): Value {
  const members = from as ValueObject;
  const entry = { key: members[key] ?? null, value: members[value] ?? null };
  copyMark(from, key, entry, 'key');
  copyMark(from, value, entry, 'value');
  return entry;
}

export function paired(items: readonly Value[]): Value[] {
  return Array.from({ length: Math.ceil(items.length / 2) }, (_, i) => entryOf(items, 2 * i, 2 * i + 1));
}

/** The objects that it wrote, but for so many at either end. */
export const items =
  (before = 0, after = 0): Meaning =>
  ({ objects }) =>
    slice(objects, before, objects.length - after);

export const entries =
  (after = 0): Meaning =>
  ({ objects }) =>
    paired(slice(objects, 0, objects.length - after));

export const field =
  (name: string): Meaning =>
  ({ fields }, r) =>
    r.typed(fields[name] as Value, holdsNumber(fields, name) ? 'long' : undefined);

export const entry =
  (key: string, value: string): Meaning =>
  ({ fields }) =>
    key in fields ? entryOf(fields, key, value) : undefined;

export const singleton: Meaning = ({ fields }) => {
  const list = [fields.element ?? null];
  copyMark(fields, 'element', list, 0);
  return 'element' in fields ? list : undefined;
};

export const singletonMap: Meaning = ({ fields }) => ('k' in fields ? [entryOf(fields, 'k', 'v')] : undefined);

export const keysOf =
  (name: string): Meaning =>
  ({ fields }) => {
    const map = fields[name];
    if (!Array.isArray(map) || !map.every(isObject)) return undefined;
    const keys = map.map(({ key = null }) => key);
    for (const [i, each] of map.entries()) copyMark(each, 'key', keys, i);
    return keys;
  };

const isCount = (count: Value | undefined, slots: readonly Value[]): count is number =>
  typeof count === 'number' && count >= 0 && count <= slots.length;

/** Any of a stream's fields may hold an object, and its members may keep JavaScript from making text of it. */
const areTexts = (...values: (Value | undefined)[]): boolean => values.every((it) => typeof (it ?? '') === 'string');

export const vector: Meaning = ({ fields: { elementData, elementCount } }) =>
  Array.isArray(elementData) && isCount(elementCount, elementData) ? slice(elementData, 0, elementCount) : undefined;

export const ring: Meaning = ({ fields: { items: slots, takeIndex, count } }) => {
  if (!Array.isArray(slots) || !isCount(takeIndex, slots) || !isCount(count, slots)) return undefined;
  const from = (i: number): number => (takeIndex + i) % slots.length;
  const queue = slots.slice(0, count).map((_, i) => slots[from(i)] ?? null);
  for (const i of queue.keys()) copyMark(slots, from(i), queue, i);
  return queue;
};

/** `List.of`, `Set.of` and `Map.of` share one form, and tell themselves apart by a tag. */
export const immutableCollection: Meaning = ({ fields: { tag }, objects }, r) => {
  if (typeof tag !== 'number') return undefined;
  const all = slice(objects, 0, objects.length);
  const kind = tag & 0xff;
  return kind === 3 ? r.typed(paired(all), 'map') : r.typed(all, kind === 2 ? 'set' : 'list');
};

function bytesOf(value: Value | undefined): Buffer | undefined {
  if (typeof value === 'string') return Buffer.from(value);
  return isObject(value) && typeof value.hex === 'string' ? Buffer.from(value.hex, 'hex') : undefined;
}

export const bigInteger: Meaning = ({ fields: { signum, magnitude } }) => {
  const bytes = bytesOf(magnitude);
  return bytes && decimal(Buffer.concat([Buffer.of(signum === -1 ? 0x80 : 0), bytes]), 0, 'sign-bit');
};

export const bigDecimal: Meaning = ({ fields: { intVal, scale } }) => {
  if (typeof intVal !== 'string' || typeof scale !== 'number') return undefined;
  const [, sign, digits] = /^(-?)(\d{1,4000})$/.exec(intVal) ?? [];
  if (!digits) return HUGE_INTEGER.test(intVal) ? `${intVal}E${-scale}` : undefined;
  const hex = BigInt(digits).toString(16);
  return decimal(Buffer.from(`${sign ? '80' : '00'}${hex.length % 2 ? '0' : ''}${hex}`, 'hex'), scale, 'sign-bit');
};

const isLong = (value: Value | undefined): value is string => typeof value === 'string' && /^-?\d{1,19}$/.test(value);

export const uuid: Meaning = ({ fields: { mostSigBits, leastSigBits } }) => {
  if (!isLong(mostSigBits) || !isLong(leastSigBits)) return undefined;
  const halves = [mostSigBits, leastSigBits].map((half) =>
    BigInt.asUintN(64, BigInt(half)).toString(16).padStart(16, '0'),
  );
  return halves.join('').replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
};

export const date: Meaning = ({ first }) => (isLong(first) ? instant(first) : undefined);

/** An SQL date is midnight in the writer's zone, which is not sent. Only in UTC is the day certain. */
export const sqlDate: Meaning = ({ first }) =>
  isLong(first) ? instant(first).replace('T00:00:00.000Z', '') : undefined;

/** A time that lies outside the first day of 1970, in UTC, keeps its date. */
export function timeOfDay(millis: string): string {
  const text = instant(millis);
  return Number(millis) >= 0 && Number(millis) < DAY_MILLIS
    ? text.slice(11, Number(millis) % 1000 === 0 ? 19 : 23)
    : text;
}

export const sqlTime: Meaning = ({ first }) => (isLong(first) ? timeOfDay(first) : undefined);

/** Its milliseconds are whole seconds, and `nanos` has all the rest. */
export const timestamp: Meaning = ({ first, fields: { nanos } }) =>
  isLong(first) && typeof nanos === 'number'
    ? instant(`${BigInt(first) + BigInt(Math.floor(nanos / 1e6))}`, nanos % 1e6)
    : undefined;

export const calendar: Meaning = ({ fields: { time, zone } }) =>
  isLong(time) && isObject(zone) && typeof zone.ID === 'string' ? `${instant(time)}[${zone.ID}]` : undefined;

export const locale: Meaning = ({ fields: { language, country, variant, script, extensions } }) => {
  if (typeof language !== 'string' || !areTexts(country, variant, script, extensions)) return undefined;
  const tags = [script, extensions].filter(Boolean).join('_');
  return [language, country, variant && tags ? `${variant}_#${tags}` : variant || (tags && `#${tags}`)]
    .join('_')
    .replace(/_+$/, '');
};

export const bitSet: Meaning = ({ fields: { bits } }, r) => {
  if (!Array.isArray(bits) || !bits.every(isLong)) return undefined;
  const words = Buffer.alloc(8 * bits.length);
  for (const [index, word] of bits.entries()) words.writeBigUInt64LE(BigInt.asUintN(64, BigInt(word)), 8 * index);
  return r.setBits(words);
};

/** A pattern without flags is shown as its text, and one with flags as an object. */
export const pattern: Meaning = ({ fields }) =>
  typeof fields.pattern !== 'string' ? undefined : fields.flags === 0 ? fields.pattern : fields;

export const characters: Meaning = ({ fields, objects, first }) => {
  const [all, count] = [fields.value ?? objects[0], fields.count ?? first];
  return Array.isArray(all) && isCount(count, all) && all.every((unit) => typeof unit === 'string' && unit.length === 1)
    ? all.slice(0, count).join('')
    : undefined;
};

export const ipv4Address: Meaning = ({ fields: { address, hostName } }) =>
  typeof address === 'number' && areTexts(hostName)
    ? `${hostName ?? ''}/${[24, 16, 8, 0].map((shift) => (address >>> shift) & 0xff).join('.')}`
    : undefined;

export const url: Meaning = ({ fields: { protocol, authority, file, ref } }) =>
  typeof protocol === 'string' && areTexts(authority, file, ref)
    ? `${protocol}:${authority ? `//${authority}` : ''}${file ?? ''}${typeof ref === 'string' ? `#${ref}` : ''}`
    : undefined;
