/** The entries, keys, locks and messages of Hibernate's second-level cache, as hazelcast-hibernate writes them. */

import type { Reader } from '../engine/reader.ts';
import type { Value, ValueObject } from '../engine/value.ts';
import { data, foreignName, serializerOf } from '../hazelcast/data/data.ts';
import { CLASS_HEADER, DATA } from '../hazelcast/data/fields.ts';
import { HIBERNATE_FACTORY, HIBERNATE_KEY_CLASS } from '../hazelcast/data/frameworks.ts';
import { ENVELOPE_SIZE, Payload, type Serializer } from '../hazelcast/data/payload.ts';
import { string } from '../hazelcast/data/scalars.ts';
import { boolean, int, long } from '../java/primitives.ts';
import { readJava } from './java-reader.ts';
import { type Layer, Misfit, type Reading } from './layer.ts';

type Read = Serializer['read'];

const DATA_SERIALIZABLE_ID = -2;
/** Its flags, factory and class. */
const IDENTIFIED_HEADER = 9;

const object: Read = (r, p) => p.object(r, DATA.field);
const text: Read = (r) => string(r);
const disassembledState: Read = (r, p) => p.repeat(r, () => object(r, p));
/** Early versions end before it. */
const senderId: Read = (r) => (r.remaining > 0 ? string(r) : null);

/** Fields in the order in which they are written. A value of unknown length takes those after it into its bytes. */
function layout($type: string, fields: Readonly<Record<string, Read>>): Read {
  return (r, p) => {
    const found: ValueObject = { $type };
    for (const [name, read] of Object.entries(fields)) if (!p.swallowed) r.addMember(found, name, read(r, p));
    return found;
  };
}

const cacheKey = layout('CacheKey', {
  id: object,
  type: object,
  entityOrRoleName: text,
  tenantId: text,
  hashCode: int,
});
const entry = layout('CacheEntry', { disassembledState, subclass: text, version: object });
const lazyEntry = layout('CacheEntry', { disassembledState, subclass: text, lazyUnfetched: boolean, version: object });
/** An immutable entity may be cached as itself. */
const orReference =
  (read: Read): Read =>
  (r, p) =>
    r.bool() ? object(r, p) : read(r, p);

// biome-ignore format: one row for each layout
const CLASSES: readonly Read[] = [
  layout('Value', { version: object, timestamp: long, value: object }),
  layout('ExpiryMarker', { version: object, concurrent: boolean, markerId: text, multiplicity: int, timeout: long, expiredTimestamp: long }),
  layout('LockEntryProcessor', { nextMarkerId: text, timeout: long, version: object }),
  layout('UnlockEntryProcessor', { lock: object, nextMarkerId: text, timestamp: long }),
  layout('UpdateEntryProcessor', { lock: object, newValue: object, newVersion: object, nextMarkerId: text, timestamp: long }),
  layout('Invalidation', { key: object, version: object }),
  layout('Timestamp', { key: object, timestamp: long, senderId }),
];

// biome-ignore format: one row for each layout
const KEY_CLASS = layout('CacheKey', { id: object, entityOrRoleName: text, tenantId: text, type: object, hashCode: int });

// biome-ignore format: one row for each layout
const SERIALIZERS: ReadonlyMap<number, Read> = new Map([
  [-200, layout('CacheKey', { id: object, type: object, entityOrRoleName: text, entityMode: text, hashCode: int })],
  [-201, lazyEntry],
  [-202, cacheKey],
  [-203, orReference(lazyEntry)],
  [-204, cacheKey],
  [-205, orReference(entry)],
  [-206, layout('NaturalIdCacheKey', { naturalIdValues: object, entityName: text, tenantId: text, hashCode: int })],
]);

/** Hibernate 4.1 and 5.0 have other layouts under the same ids, and only the fit tells which was written. */
const OLDER_SERIALIZERS = new Map([...SERIALIZERS, [-203, lazyEntry], [-205, orReference(lazyEntry)]]);

const IDS = new Map<Value | undefined, number>([...SERIALIZERS.keys()].map((id) => [foreignName(id), id]));

function layoutOf({ $type, factoryId, classId }: ValueObject, serializers = SERIALIZERS): Read | undefined {
  if (factoryId === HIBERNATE_FACTORY) return typeof classId === 'number' ? CLASSES[classId] : undefined;
  return $type === HIBERNATE_KEY_CLASS ? KEY_CLASS : serializers.get(IDS.get($type) ?? 0);
}

/** Hibernate's values have no length, so one inside another must be read in place. */
const nestedClass: Read = (r, p) => {
  const start = r.offset;
  const named = (r: Reader): ValueObject =>
    r.u8() & CLASS_HEADER.identified ? { factoryId: r.i32(), classId: r.i32() } : { $type: string(r) };
  const read = r.lookAt(start, () => layoutOf(named(r)));
  if (!read) return serializerOf(DATA_SERIALIZABLE_ID).read(r, p);
  named(r);
  return read(r, p);
};

interface Attempt {
  readonly result: Value | Misfit;
  /** 2 if every field was read, and 1 if a value of unknown layout took the rest, as one in the wrong place does. */
  readonly fit: number;
}

function attempt(serializers: typeof SERIALIZERS, bytes: Buffer, reading: Reading, holder: ValueObject): Attempt {
  const nested = (id: number): Serializer => {
    const read = id === DATA_SERIALIZABLE_ID ? nestedClass : serializers.get(id);
    return read ? { ...serializerOf(id), read } : serializerOf(id);
  };
  const start = -ENVELOPE_SIZE - (holder.factoryId === undefined ? 0 : IDENTIFIED_HEADER);
  const read = layoutOf(holder, serializers) as Read;
  let payload: Payload | undefined;
  try {
    const result = readJava(bytes, reading, (r, knowledge) => {
      payload = new Payload(knowledge, start, nested, data);
      return read(r, payload);
    });
    return { result, fit: payload?.swallowed ? 1 : 2 };
  } catch (error) {
    if (error instanceof Misfit) return { result: error, fit: 0 };
    throw error;
  }
}

export const hibernate: Layer = {
  name: 'hibernate',
  recognize: (_bytes, holder) => (holder && layoutOf(holder) ? 'certain' : undefined),
  read(bytes, reading, _isGuess, holder = {}) {
    const newer = attempt(SERIALIZERS, bytes, reading, holder);
    const older = newer.fit === 2 ? newer : attempt(OLDER_SERIALIZERS, bytes, reading, holder);
    const { result } = older.fit > newer.fit ? older : newer;
    if (result instanceof Misfit) throw result;
    return result;
  },
};
