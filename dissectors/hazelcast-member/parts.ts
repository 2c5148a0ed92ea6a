/** The notation of the class tables. A part is one field that a class writes, with no name or length on the wire. */

import type { Field, FieldSpec } from '../engine/catalogue.ts';
import type { Reader } from '../engine/reader.ts';
import { plural } from '../engine/text.ts';
import type { Value, ValueObject } from '../engine/value.ts';
import { data as clientData } from '../hazelcast/data/data.ts';
import { DATA } from '../hazelcast/data/fields.ts';
import type { Payload } from '../hazelcast/data/payload.ts';
import { catalogue, F, PROBLEM } from './fields.ts';

/** Reads into `object`, which stands for the whole where the class is nested in another. */
export type Part = (r: Reader, p: Payload, object: ValueObject) => void;
export type Read = (r: Reader, p: Payload, field: Field) => Value;
/** Hears a value just after it was read, with the bytes that it took. */
export type Listener = (value: Value, r: Reader, size: number) => void;

export function part(path: string, spec: FieldSpec, read: Read, listener?: Listener): Part {
  const field = catalogue.field(path, spec);
  return (r, p, object) => {
    const start = r.offset;
    const value = read(r, p, field);
    if (field.shape !== 'framing') r.addMember(object, field.key, value);
    listener?.(value, r, r.offset - start);
  };
}

export function readParts(r: Reader, p: Payload, parts: readonly Part[], object: ValueObject): void {
  for (const one of parts) if (!p.swallowed) one(r, p, object);
}

export const bool: Read = (r, _, field) => r.bool(field);
export const byte: Read = (r, _, field) => r.i8(field);
export const int: Read = (r, _, field) => r.i32(field);
export const long: Read = (r, _, field) => r.i64(field);
export const uuid: Read = (r, _, field) => r.leaf(field, r.offset, r.bool() ? null : r.uuid());

function stringRead(read: (r: Reader, size: number) => string): Read {
  return (r, _, field) => {
    const start = r.offset;
    const size = r.i32();
    return r.leaf(field, start, size === -1 ? null : read(r, r.checkCount(size)));
  };
}
export const text = stringRead((r, size) => r.text(size));
/** The name of a map or the like, which is never masked. */
export const name = stringRead((r, size) => r.verbatim(size));

/** A length, and then so many bytes that `read` takes. */
export function sized(read: (r: Reader, p: Payload, size: number) => Value): Read {
  return (r, p, field) => {
    r.open(field);
    const size = r.i32(DATA.length);
    const { littleEndian } = r;
    const value = size <= 0 && size >= -1 ? null : read(r, p, r.checkCount(size));
    r.littleEndian = littleEndian;
    return r.close(value);
  };
}

/** A user's key or value, as in the client protocol. */
export const data = sized((r, p, size) => clientData(r, size, p.knowledge));

/** A count, and then so many items. */
export function listOf(item: Read): Read {
  return (r, p, field) => {
    r.open(field);
    const count = r.i32(DATA.count);
    const items: Value[] = [];
    for (let left = count === -1 ? 0 : r.checkCount(count); left > 0 && !p.swallowed; left--)
      r.push(items, item(r, p, DATA.item));
    return r.close(items);
  };
}

export function entryOf(key: Read, value: Read): Read {
  return (r, p, field) => {
    r.open(field);
    return r.close(r.entry(key(r, p, DATA.key), () => (p.swallowed ? null : value(r, p, DATA.value))));
  };
}

/** Takes whatever is left. Only where it is `kept` is it part of a value; elsewhere it costs nothing unless it is shown. */
export function opaque(r: Reader, p: Payload, isKept: boolean): Value | undefined {
  const { offset, remaining } = r;
  if (remaining === 0) return undefined;
  r.flag(PROBLEM.opaque, `only its class knows the layout of ${plural(remaining, 'byte')}`, offset, remaining);
  p.swallowed = true;
  if (isKept || r.recording) return r.unexplained(remaining, F.body);
  r.skip(remaining, F.body);
  return undefined;
}

/** For a class that writes more than is known, or different things in different releases. */
export const rest: Part = (r, p, object) => {
  const body = opaque(r, p, true);
  if (body !== undefined) object.body = body;
};
