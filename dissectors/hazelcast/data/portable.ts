import { COMMON } from '../../engine/common.ts';
import type { Reader } from '../../engine/reader.ts';
import { opaqueBytes, type Value, type ValueObject } from '../../engine/value.ts';
import { arrayOf, type Scalar } from '../../java/primitives.ts';
import { catalogue, PROBLEM } from '../fields.ts';
import { DATA } from './fields.ts';
import type { Payload, Serializer } from './payload.ts';
import { BASIC_TYPES, bigDecimal, localDate, localDateTime, localTime, offsetDateTime, shown } from './scalars.ts';

const F = catalogue.fields('portable', {
  version: 'Version of the class definition',
  end: 'Where the object ends, counted from the start of its Data',
  fieldCount: 'Number of fields',
  name: 'Name of a field',
  type: 'Type of a field',
});

/** Types 20, 22, ... 28; the odd ones between are their arrays. */
const NULLABLE_TYPES: ReadonlyArray<readonly [name: string, read: Scalar]> = [
  ['decimal', bigDecimal],
  ['time', localTime],
  ['date', (r) => localDate(r, true)],
  ['timestamp', (r) => localDateTime(r, true)],
  ['timestamp with time zone', (r) => offsetDateTime(r, true)],
];

type Row = [type: number, serializer: Serializer];

const TYPES: ReadonlyMap<number, Serializer> = new Map<number, Serializer>([
  [0, { name: 'Portable', read: nestedPortable }],
  [10, { name: 'Portable array', read: portableArray }],
  ...BASIC_TYPES.flatMap(([name, read], i): Row[] => [
    [1 + i, { name, read: (r) => shown(r, read) }],
    [11 + i, { name: `${name} array`, read: (r) => shown(r, arrayOf(read)) }],
  ]),
  ...NULLABLE_TYPES.flatMap(([name, read], i): Row[] => [
    [20 + 2 * i, { name, read: (r) => (r.bool(DATA.isNull) ? null : shown(r, read)) }],
    [
      21 + 2 * i,
      { name: `${name} array`, read: (r, p) => positioned(r, p, r.i32(DATA.count), () => shown(r, read, DATA.item)) },
    ],
  ]),
]);

function identity(r: Reader): string {
  return `Portable ${r.i32(DATA.factoryId)}/${r.i32(DATA.classId)}`;
}

export function portable(r: Reader, p: Payload): Value {
  return body(r, p, identity(r));
}

function nestedPortable(r: Reader, p: Payload): Value {
  const isNull = r.bool(DATA.isNull);
  const type = identity(r);
  return isNull ? null : body(r, p, type);
}

function portableArray(r: Reader, p: Payload): Value {
  const count = r.i32(DATA.count);
  const type = identity(r);
  return positioned(r, p, count, () => {
    r.open(DATA.item);
    return r.close(body(r, p, type));
  });
}

function positions(r: Reader, count: number): number[] {
  const start = r.offset;
  return r.leaf(
    DATA.offsets,
    start,
    r.repeat(r.checkCount(count, 4), () => r.i32()),
  );
}

function positioned(r: Reader, p: Payload, count: number, read: () => Value): Value {
  if (count === -1) return null;
  return p.atOffsets(
    r,
    positions(r, count).map((position) => p.start + position),
    r.offset + r.remaining,
    read,
  );
}

function body(r: Reader, p: Payload, type: string): Value {
  r.i32(F.version);
  const end = p.start + r.i32(F.end);
  if (end < r.offset || end > r.offset + r.remaining)
    r.failLast(COMMON.badLength, "the object's end lies outside its Data", 4);
  const table = positions(r, r.count(F.fieldCount, 4) + 1);
  const rawPosition = table.at(-1);
  // A field that the class never wrote has position 0.
  const offsets = table.slice(0, -1).map((position) => (position === 0 ? -1 : p.start + position));

  const object: ValueObject = { $type: type };
  p.atOffsets(r, offsets, rawPosition ? p.start + rawPosition : end, () => {
    r.open(DATA.field);
    const name = r.leaf(F.name, r.offset, r.verbatim(r.u16()));
    const code = r.u8(F.type);
    const serializer = TYPES.get(code);
    r.explain(serializer?.name);
    const value = r.close(
      serializer
        ? serializer.read(r, p)
        : p.opaque(r, {}, PROBLEM.unknownSerializer, `Portable type ${code} is not known`),
    );
    r.label(name);
    r.explain(serializer?.name);
    r.addMember(object, name, value);
    return value;
  });
  if (rawPosition) object.$raw = r.data(end - r.offset, DATA.bytes, opaqueBytes);
  return object;
}
