import { isUtf8 } from 'node:buffer';
import { plainText } from './text.ts';
import { viewOf } from './view.ts';

/** Decoded content, exactly as it appears in JSON. */
export type Value = null | boolean | number | string | Value[] | ValueObject;

export interface ValueObject {
  [member: string]: Value;
}

export const MASK = '********';

export function isObject(value: Value | undefined): value is ValueObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Bytes that no protocol describes, perhaps with their type. */
export type Holder = ValueObject & { readonly hex: string };

// biome-ignore format: a list of words
const OF_HOLDERS = new Set(['$type', 'factoryId', 'classId', '$schemaId', 'hex', 'strings', 'content', 'encoding', 'guessed', 'contentError']);

/** An application's own object may have a field named `hex` too. */
export function isHolder(value: Value | undefined): value is Holder {
  if (!isObject(value) || typeof value.hex !== 'string') return false;
  return Object.keys(value).every((name) => OF_HOLDERS.has(name));
}

/** As users know it: a serializer or class, with the ids of a class that has no name. */
export function typeOfBytes({ $type, factoryId, classId }: ValueObject): string {
  if (typeof $type !== 'string') return 'bytes';
  return typeof factoryId === 'number' ? `${$type} ${factoryId}/${classId}` : $type;
}

/** Whether it is such bytes, or has some inside. */
export function holdsBytes(value: Value | undefined): value is Value[] | ValueObject {
  if (typeof value !== 'object' || value === null) return false;
  if (Array.isArray(value)) return value.some(holdsBytes);
  if (typeof value.hex === 'string') return true;
  for (const name in value) if (holdsBytes(value[name])) return true;
  return false;
}

/** The objects in a list, or the value itself if it is one. */
export function objects(list: Value | undefined): ValueObject[] {
  return (Array.isArray(list) ? list : [list]).filter(isObject);
}

/** Adds a member whose name came from the wire. A repeated name gets a number, so that no value is lost. */
export function addMember(object: ValueObject, name: string, value: Value): string {
  const unique = Object.hasOwn(object, name) ? `${name}#${nextRepeat(object)}` : name;
  if (unique === '__proto__')
    Object.defineProperty(object, unique, { value, enumerable: true, writable: true, configurable: true });
  else object[unique] = value;
  return unique;
}

const repeats = new WeakMap<ValueObject, number>();

function nextRepeat(object: ValueObject): number {
  const count = (repeats.get(object) ?? 1) + 1;
  repeats.set(object, count);
  return count;
}

/** Not `{4,}`: a counted loop keeps a place on the stack for each character, and a long run overflows it. */
const READABLE_RUN = /[ -~]{4}[ -~]*/g;
const SHORTEST_RUN = 4;
/** The hex is whole; the readable runs only help the eye. */
const MOST_READABLE_RUNS = 100_000;
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what tells binary data from text
const BINARY_MARK = /[\0-\x06\x0e-\x1a\x1c-\x1f]/;

/** Bytes with no type: a string if they are text, otherwise hex with the readable runs. */
export function untypedBytes(bytes: Buffer, start = 0, end = bytes.length): Value {
  return plainText(bytes, viewOf(bytes), start, end) ?? unusualBytes(bytes, start, end);
}

function unusualBytes(bytes: Buffer, start: number, end: number): Value {
  const text = bytes.toString('utf8', start, end);
  const isText = !BINARY_MARK.test(text) && (!text.includes('\ufffd') || isUtf8(bytes.subarray(start, end)));
  return isText ? text : opaqueBytes(bytes, start, end);
}

export function opaqueBytes(bytes: Buffer, start = 0, end = bytes.length): ValueObject {
  const hex = bytes.toString('hex', start, end);
  if (end - start < SHORTEST_RUN) return { hex };
  const strings: string[] = [];
  for (const [run] of bytes.toString('latin1', start, end).matchAll(READABLE_RUN))
    if (strings.push(run) === MOST_READABLE_RUNS) break;
  return strings.length > 0 ? { hex, strings } : { hex };
}

export function hexDigits(bytes: Buffer, start: number, end: number): string {
  return bytes.toString('hex', start, end);
}

export function hexNumber(value: number, digits: number): string {
  return `0x${(value >>> 0).toString(16).padStart(digits, '0')}`;
}

/** JSON has no NaN or infinity, so they become text. */
export function float64(value: number): number | string {
  return Number.isFinite(value) ? value : String(value);
}

/** The shortest decimal that is the same 32-bit float: 3.14, not 3.140000104904175. */
export function float32(value: number): number | string {
  for (let digits = 6; digits <= 9 && Number.isFinite(value); digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return float64(value);
}

const HEX_PAIRS = new Uint16Array(256).map(
  (_, byte) => ('0123456789abcdef'.charCodeAt(byte >> 4) << 8) | '0123456789abcdef'.charCodeAt(byte & 15),
);
/** Where each byte's digits stand in a UUID's text. */
const UUID_PLACES = Uint8Array.of(0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34);
const uuidText = Buffer.alloc(36, '-');
const uuidView = new DataView(uuidText.buffer);

/** Sixteen bytes in the order of their text form. */
export const uuid = (bytes: Buffer, start = 0): string => uuidIn(bytes, start, false);

/** Two halves, each in this byte order. */
export function uuidIn(bytes: Buffer, start: number, isLittleEndian: boolean): string {
  const flip = isLittleEndian ? 7 : 0;
  for (let i = 0; i < 16; i++)
    uuidView.setUint16(UUID_PLACES[i] as number, HEX_PAIRS[bytes[start + (i ^ flip)] as number] as number);
  return uuidText.toString();
}

/** Converting to decimal is worse than linear, so numbers beyond this size are written in hex. */
const LONGEST_DECIMAL_BYTES = 16_384;

/** `unscaled` × 10^-`scale`, from big-endian bytes in which the top bit is a sign or begins a two's complement. */
export function decimal(unscaled: Buffer, scale: number, form: 'sign-bit' | 'twos-complement'): string {
  const bits = BigInt(unscaled.length * 8);
  const raw = unscaled.length === 0 ? 0n : BigInt(`0x${unscaled.toString('hex')}`);
  const negative = (unscaled[0] ?? 0) >= 0x80;
  const magnitude = !negative ? raw : form === 'sign-bit' ? raw - (1n << (bits - 1n)) : (1n << bits) - raw;
  const sign = negative && magnitude > 0n ? '-' : '';
  if (unscaled.length > LONGEST_DECIMAL_BYTES) return `${sign}0x${magnitude.toString(16)} * 1E${-scale}`;
  const digits = magnitude.toString();
  if (scale === 0) return sign + digits;
  if (scale < 0 || scale > digits.length + 64) return `${sign}${digits}E${scale < 0 ? '+' : ''}${-scale}`;
  const padded = digits.padStart(scale + 1, '0');
  return `${sign}${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
}

const LAST_MILLISECOND = 8.64e15;
export const DAY_MILLIS = 86_400_000;
const SIXTY = Array.from({ length: 60 }, (_, n) => `${n}`.padStart(2, '0'));
let latestDay = { number: Number.NaN, text: '' };

/** ISO 8601 in UTC, with nine decimals if there are nanoseconds beyond the millisecond. */
export function instant(epochMillis: number | string, extraNanos = 0): string {
  const millis = Math.trunc(Number(epochMillis));
  if (!(Math.abs(millis) <= LAST_MILLISECOND)) return `${epochMillis} ms`;
  const day = Math.floor(millis / DAY_MILLIS);
  const ofDay = millis - day * DAY_MILLIS;
  // Date takes a microsecond to print a time, and most times in a capture are of one day.
  if (day !== latestDay.number) latestDay = { number: day, text: new Date(millis).toISOString().slice(0, -13) };
  const second = Math.floor(ofDay / 1000);
  const clock = `${SIXTY[Math.floor(second / 3600)]}:${SIXTY[Math.floor(second / 60) % 60]}:${SIXTY[second % 60]}`;
  const text = `${latestDay.text}${clock}.${`${1000 + (ofDay % 1000)}`.slice(1)}Z`;
  return extraNanos === 0 ? text : `${text.slice(0, -1)}${String(extraNanos).padStart(6, '0')}Z`;
}

/** A value as one string: itself if it is one, otherwise its JSON. */
export function asText(value: Value): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** Roughly the bytes that a value, or other plain data, takes in memory. Counting stops once it is beyond `enough`. */
export function footprintOf(data: unknown, enough = Number.POSITIVE_INFINITY): number {
  if (typeof data === 'string') return data.length;
  let total = 0;
  for (const pending = [data]; pending.length > 0 && total <= enough; ) {
    const part = pending.pop();
    if (typeof part === 'string') total += part.length;
    if (typeof part !== 'object' || part === null) continue;
    for (const member of Array.isArray(part) ? part : Object.values(part)) {
      total += 16;
      pending.push(member);
    }
  }
  return total;
}
