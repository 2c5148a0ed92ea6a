/** Hazelcast's own classes inside a packet, which name themselves by a factory id and a class id. */

import type { Field } from '../engine/catalogue.ts';
import type { Reader } from '../engine/reader.ts';
import type { Value, ValueObject } from '../engine/value.ts';
import { BUILT_IN } from '../hazelcast/data/built-in.ts';
import { data, payloadAt } from '../hazelcast/data/data.ts';
import { CLASS_HEADER, DATA, SERIALIZER } from '../hazelcast/data/fields.ts';
import type { Payload } from '../hazelcast/data/payload.ts';
import { ENVELOPE_SIZE } from '../hazelcast/data/payload.ts';
import { shown, string } from '../hazelcast/data/scalars.ts';
import { F } from './fields.ts';
import { type Part, type Read, readParts, rest, sized } from './parts.ts';
import { className } from './table/table.ts';

/** By the name of a class. The tables add themselves, since they and this file refer to each other. */
export const LAYOUTS = new Map<string, readonly Part[]>();

const ADDRESS = 'Cluster.Address';
/** These few go by their Java name instead of ids. */
export const UNIDENTIFIED: Readonly<Record<string, string>> = {
  'com.hazelcast.map.impl.event.EntryEventData': 'Map.EntryEventData',
  'com.hazelcast.map.impl.event.MapEventData': 'Map.MapEventData',
};

interface Identity {
  /** Undefined for a class that is not in the table. */
  readonly name: string | undefined;
  readonly factoryId?: number;
  readonly classId?: number;
}

/** What follows the serializer's id. With `isSilent` nothing is recorded. */
export function identity(r: Reader, isSilent = false): Identity {
  const named = (field: Field): Field | undefined => (isSilent ? undefined : field);
  const header = r.u8(named(DATA.header));
  let found: Identity;
  if (header & CLASS_HEADER.identified) {
    const [factoryId, classId] = [r.i32(named(DATA.factoryId)), r.i32(named(DATA.classId))];
    found = { name: className(factoryId, classId), factoryId, classId };
  } else {
    const javaName = `${isSilent ? string(r) : shown(r, string, DATA.className)}`;
    found = { name: Object.hasOwn(UNIDENTIFIED, javaName) ? UNIDENTIFIED[javaName] : undefined };
  }
  if (isSilent) return found;
  r.explain(found.name);
  if (header & CLASS_HEADER.versioned) shown(r, () => `${r.u8()}.${r.u8()}`, DATA.clusterVersion);
  return found;
}

/** Whether the class at `offset` is read here. Users' classes, predicates and addresses are read as clients' are. */
function isOurs(r: Reader, offset: number): boolean {
  const { name, factoryId } = r.lookAt(offset, () => identity(r, true));
  return (
    name !== undefined &&
    (LAYOUTS.has(name) || (name !== ADDRESS && (factoryId === 0 || !isClientsToo(factoryId, name))))
  );
}

const isClientsToo = (factoryId: number | undefined, name: string): boolean =>
  BUILT_IN.has(factoryId) && !/^(?:Map|Topic)\./.test(name);

/** `before` are the parts that every class in this place begins with. */
function own(r: Reader, p: Payload, before: readonly Part[]): Value {
  const { name = 'IdentifiedDataSerializable' } = identity(r);
  const object: ValueObject = { $type: name };
  readParts(r, p, [...before, ...(LAYOUTS.get(name) ?? [rest])], object);
  return r.typed(object, name);
}

/** A serializer's id, and what it wrote. */
function objectAfter(before: readonly Part[]): Read {
  return (r, p, field) => {
    const isDataSerializable = r.has(5) && r.lookAt(r.offset, () => r.i32()) === SERIALIZER.dataSerializable;
    if (!isDataSerializable || !isOurs(r, r.offset + 4)) return p.object(r, field);
    r.open(field);
    p.serializer(r);
    return r.close(own(r, p, before));
  };
}

/** The same in a `Data`, which has a length. */
function wrappedAfter(before: readonly Part[]): Read {
  return sized((r, { knowledge }, size) => {
    const { offset, littleEndian } = r;
    r.littleEndian = false;
    const serializer = size > ENVELOPE_SIZE && r.has(ENVELOPE_SIZE + 1) && r.lookAt(offset + 4, () => r.i32());
    r.littleEndian = littleEndian;
    if (serializer !== SERIALIZER.dataSerializable || !isOurs(r, offset + ENVELOPE_SIZE))
      return data(r, size, knowledge);
    const outer = r.enter(size, DATA.content);
    const p = dataHeader(r, knowledge);
    const value = own(r, p, before) as ValueObject;
    if (!p.swallowed) rest(r, p, value);
    r.leave(outer);
    return value;
  });
}

/** The first eight bytes of a `Data`, which are big-endian in any cluster. */
export function dataHeader(r: Reader, knowledge: Payload['knowledge']): Payload {
  const { littleEndian } = r;
  const p = payloadAt(r.offset, knowledge);
  r.littleEndian = false;
  r.i32(DATA.partitionHash);
  p.serializer(r);
  r.littleEndian = littleEndian;
  return p;
}

/** A flag says which of the two forms follows. */
export function eitherAfter(before: readonly Part[]): Read {
  const [wrapped, bare] = [wrappedAfter(before), objectAfter(before)];
  return (r, p, field) => (r.bool(F.isData) ? wrapped : bare)(r, p, field);
}

export const object = objectAfter([]);
export const either = eitherAfter([]);
