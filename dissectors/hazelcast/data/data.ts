import { COMMON } from '../../engine/common.ts';
import { type FormReader, keyBytes } from '../../engine/key-form.ts';
import type { Reader } from '../../engine/reader.ts';
import { hexOf, OTHER_BYTE_ORDER, swapped32 } from '../../engine/slips.ts';
import { instant, opaqueBytes, type Value, type ValueObject } from '../../engine/value.ts';
import { arrayOf, arrayType, byte, type Scalar } from '../../java/primitives.ts';
import { PROBLEM } from '../fields.ts';
import { BUILT_IN } from './built-in.ts';
import { compact } from './compact.ts';
import { CLASS_HEADER, DATA, SERIALIZER } from './fields.ts';
import { classHasLayer, GOB_ID, isHibernateSerializer, serializerHasLayer } from './frameworks.ts';
import { javaSerialized } from './java-serialized.ts';
import { parseJson } from './json.ts';
import type { Knowledge } from './knowledge.ts';
import { ENVELOPE_SIZE, Payload, type Serializer } from './payload.ts';
import { portable } from './portable.ts';
import {
  BASIC_TYPES,
  bigDecimal,
  bigInteger,
  localDate,
  localDateTime,
  localTime,
  offsetDateTime,
  shown,
  string,
} from './scalars.ts';

type Read = Serializer['read'];
type Row = readonly [id: number, name: string, read: Read, type?: string];

/** With its length. */
const BEFORE_STRING = ENVELOPE_SIZE + 4;
/** The opcode that begins a pickle, from protocol 2 on. */
const PICKLE_PROTO = 0x80;

function scalar(read: Scalar): Read {
  return (r) => shown(r, read);
}

function text(r: Reader): string | null {
  const length = r.i32(DATA.length);
  return length === -1 ? null : r.verbatim(r.checkCount(length), DATA.content);
}

const json: Read = (r) => {
  const found = text(r);
  return found === null ? null : parseJson(r, found);
};
const entry: Read = (r, p) => r.entry(p.object(r, DATA.key), () => p.object(r, DATA.value));
const list: Read = (r, p) => p.repeat(r, () => p.object(r, DATA.item));
const map: Read = (r, p) => p.repeat(r, () => entry(r, p));

function sorted(content: Read): Read {
  return (r, p) => {
    const comparator = p.object(r, DATA.comparator);
    return p.swallowed ? { $type: 'sorted collection', comparator } : content(r, p);
  };
}

const pickle: Read = (r) => ({
  $type: 'python-pickle',
  ...(r.data(r.count(DATA.length), DATA.bytes, opaqueBytes) as ValueObject),
});

const dataSerializable: Read = (r, p) => {
  const isWhole = p.isAtTop(r);
  const header = r.u8(DATA.header);
  const known: ValueObject =
    header & CLASS_HEADER.identified
      ? { $type: 'IdentifiedDataSerializable', factoryId: r.i32(DATA.factoryId), classId: r.i32(DATA.classId) }
      : { $type: shown(r, string, DATA.className) };
  if (header & CLASS_HEADER.versioned) shown(r, () => `${r.u8()}.${r.u8()}`, DATA.clusterVersion);
  const builtIn = BUILT_IN.get(known.factoryId)?.(r, p, known.classId as number);
  if (builtIn !== undefined) return builtIn;
  if (isWhole && classHasLayer(known)) return p.rest(r, known);
  return r.remaining === 0
    ? known
    : p.opaque(r, known, PROBLEM.classDefined, 'only its class knows the layout of these bytes');
};

const externalizable: Read = (r, p) => ({
  $type: shown(r, string, DATA.className),
  $written: javaSerialized(r, p, true),
});

function named(type: string, read: Read, ...serializers: (readonly [number, string])[]): Row[] {
  return serializers.map(([id, name]) => [id, name, read, type]);
}

// biome-ignore format: one row for each layout
const ROWS: readonly Row[] = [
  [0, 'null', () => null],
  [-1, 'Portable', portable],
  [-2, 'DataSerializable', dataSerializable],
  ...BASIC_TYPES.map(([name, read], i): Row => [-3 - i, name, read === string ? text : scalar(read), name]),
  ...BASIC_TYPES.map(([name, read], i): Row => [-12 - i, `${name} array`, scalar(arrayOf(read)), arrayType(name)]),
  [-21, 'UUID', (r) => r.uuid(DATA.content)],
  ...named('entry', entry, [-22, 'SimpleEntry'], [-23, 'SimpleImmutableEntry']),
  [-24, 'Class', (r) => ({ $type: 'class', name: text(r) })],
  [-25, 'Date', scalar((r) => instant(r.i64())), 'date'],
  [-26, 'BigInteger', scalar(bigInteger)],
  [-27, 'BigDecimal', scalar(bigDecimal)],
  [-28, 'object array', list, 'object[]'],
  ...named('list', list, [-29, 'ArrayList'], [-30, 'LinkedList'], [-31, 'CopyOnWriteArrayList'], [-42, 'ArrayDeque']),
  ...named('list', list, [-43, 'LinkedBlockingQueue'], [-44, 'ArrayBlockingQueue'], [-46, 'DelayQueue']),
  ...named('list', list, [-47, 'SynchronousQueue'], [-48, 'LinkedTransferQueue']),
  ...named('list', sorted(list), [-45, 'PriorityBlockingQueue'], [-49, 'PriorityQueue']),
  ...named('set', list, [-37, 'HashSet'], [-39, 'LinkedHashSet'], [-40, 'CopyOnWriteArraySet']),
  ...named('set', sorted(list), [-38, 'TreeSet'], [-41, 'ConcurrentSkipListSet']),
  ...named('map', map, [-32, 'HashMap'], [-34, 'ConcurrentHashMap'], [-35, 'LinkedHashMap']),
  ...named('map', sorted(map), [-33, 'ConcurrentSkipListMap'], [-36, 'TreeMap']),
  [-50, 'Optional', (r, p) => (r.bool(DATA.present) ? p.object(r, DATA.value) : null)],
  [-51, 'LocalDate', scalar(localDate), 'java.time.LocalDate'],
  [-52, 'LocalTime', scalar(localTime), 'java.time.LocalTime'],
  [-53, 'LocalDateTime', scalar(localDateTime), 'java.time.LocalDateTime'],
  [-54, 'OffsetDateTime', scalar(offsetDateTime), 'java.time.OffsetDateTime'],
  [-55, 'Compact', (r, p) => compact(r, p, false)],
  [-56, 'Compact with its schema', (r, p) => compact(r, p, true)],
  [-100, 'Java serialization', (r, p) => javaSerialized(r, p, false)],
  [-101, 'Externalizable', externalizable],
  [-102, 'ByteBuffer', scalar(arrayOf(byte)), 'java.nio.ByteBuffer'],
  [-120, 'Python pickle', pickle],
  [-130, 'JSON', json, 'json'],
];

/** Built-in serializers have ids from 0 downwards. */
const BY_NEGATED_ID: (Serializer | undefined)[] = [];
for (const [id, name, read, type] of ROWS) BY_NEGATED_ID[0 - id] = { name, read, type };

export function foreignName(id: number): string {
  if (id === -110) return '.NET serialization';
  if (id === GOB_ID) return 'Go gob';
  if (isHibernateSerializer(id)) return `Hibernate serializer ${id}`;
  if (id <= -300 && id >= -399) return `Jet serializer ${id}`;
  return `${id > 0 ? 'custom' : 'unknown'} serializer ${id}`;
}

export function serializerOf(id: number): Serializer {
  return (id <= 0 && BY_NEGATED_ID[0 - id]) || foreignSerializer(id);
}

function foreignSerializer(id: number): Serializer {
  const name = foreignName(id);
  return {
    name,
    isForeign: true,
    read: (r, p) =>
      serializerHasLayer(id) && p.isAtTop(r)
        ? p.rest(r, { $type: name })
        : p.opaque(r, { $type: name }, PROBLEM.unknownSerializer, `the layout of ${name} is not known`),
  };
}

/** A serialized value of `size` bytes. A fault inside it costs only this value. */
export function data(r: Reader, size: number, knowledge: Knowledge): Value {
  if (size === 0) return null;
  if (!r.recording && r.has(size) && isString(r, size, false)) return plainString(r, size, knowledge);
  const start = r.offset;
  const value = r.recover(size, DATA.content, envelope, knowledge);
  r.littleEndian = true;
  if (size >= ENVELOPE_SIZE) r.serialized(start, knowledge.littleEndian ? LITTLE_ENDIAN_FORM : BIG_ENDIAN_FORM);
  return value === undefined ? r.lookAt(start, () => r.data(size, undefined, opaqueBytes)) : value;
}

function keyForm(byteOrder: string | undefined): FormReader {
  return (r, start) => {
    const { buffer, base, offset } = r;
    const partitionHash = buffer.readInt32BE(base + start) || undefined;
    const id = buffer.readInt32BE(base + start + 4);
    const isPlain = (id <= SERIALIZER.byte && id >= SERIALIZER.string) || id === SERIALIZER.uuid;
    if (isPlain && !partitionHash && !byteOrder) return undefined;
    const content = base + start + BEFORE_STRING;
    const protocol =
      id === SERIALIZER.pickle && buffer[content] === PICKLE_PROTO ? ` protocol ${buffer[content + 1]}` : '';
    return {
      bytes: keyBytes(r, start, offset),
      serializer: isPlain ? undefined : serializerOf(id).name + protocol,
      byteOrder,
      partitionHash,
      jsonAt: id === SERIALIZER.json ? BEFORE_STRING : undefined,
    };
  };
}

const [BIG_ENDIAN_FORM, LITTLE_ENDIAN_FORM] = [keyForm(undefined), keyForm('little-endian')];

export function payloadAt(offset: number, knowledge: Knowledge): Payload {
  return new Payload(knowledge, offset, serializerOf, data);
}

function envelope(r: Reader, knowledge: Knowledge): Value {
  const { offset, remaining } = r;
  if (remaining < ENVELOPE_SIZE)
    r.fail(COMMON.badLength, `a Data has at least ${ENVELOPE_SIZE} bytes, not ${remaining}`, offset, remaining);
  const payload = payloadAt(offset, knowledge);
  inferByteOrder(r, knowledge);
  r.littleEndian = false;
  r.i32(DATA.partitionHash);
  const serializer = payload.serializer(r);
  if (serializer.isForeign) checkSerializerId(r);
  r.littleEndian = knowledge.littleEndian;
  return r.typed(serializer.read(r, payload), serializer.type);
}

/** The id that was just read is big-endian whatever the cluster's setting. */
function checkSerializerId(r: Reader): void {
  const id = r.peekI32(-4, true);
  const meant = id < 0 ? BY_NEGATED_ID[-id] : undefined;
  if (!meant) return;
  const text = `the serializer id ${swapped32(id)} is ${id} (${meant.name}) ${OTHER_BYTE_ORDER}; it must always be big-endian`;
  r.flag(COMMON.byteOrder, text, r.offset - 4, 4, hexOf(id, false));
}

/** Whether the next `size` bytes are a string whose length has this byte order. Its frame says what the length must be. */
function isString(r: Reader, size: number, littleEndian: boolean): boolean {
  if (size <= BEFORE_STRING || !r.has(BEFORE_STRING) || r.peekI32(4, false) !== SERIALIZER.string) return false;
  return r.peekI32(ENVELOPE_SIZE, littleEndian) === size - BEFORE_STRING;
}

/** Most keys are strings, and `isString` has checked all that comes before the text. */
function plainString(r: Reader, size: number, knowledge: Knowledge): string {
  knowledge.littleEndian = false;
  knowledge.isByteOrderSeen = true;
  r.littleEndian = true;
  const hasPartitionHash = r.peekI32(0, false) !== 0;
  r.skip(BEFORE_STRING);
  const found = r.verbatim(size - BEFORE_STRING);
  if (hasPartitionHash) r.serialized(r.offset - size, BIG_ENDIAN_FORM);
  return found;
}

/** A string shows the cluster's setting. */
function inferByteOrder(r: Reader, knowledge: Knowledge): void {
  const isBigEndian = isString(r, r.remaining, false);
  if (!isBigEndian && !isString(r, r.remaining, true)) return;
  knowledge.isByteOrderSeen = true;
  knowledge.littleEndian = !isBigEndian;
  if (!isBigEndian) {
    r.flag(
      PROBLEM.littleEndian,
      "this length is little-endian, so the cluster's values are read that way",
      r.offset + ENVELOPE_SIZE,
      4,
    );
  }
}
