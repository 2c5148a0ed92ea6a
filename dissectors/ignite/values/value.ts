import type { Field } from '../../engine/catalogue.ts';
import { COMMON } from '../../engine/common.ts';
import { FOOTPRINT } from '../../engine/cursor.ts';
import type { Reader } from '../../engine/reader.ts';
import { decimal, hexDigits, instant, type Value, type ValueObject } from '../../engine/value.ts';
import { timeOfDay } from '../../java/serial-form.ts';
import { PROBLEM } from '../fields.ts';
import { subject } from '../knowledge.ts';
import type { Scope } from '../scope.ts';
import { complexObject } from './complex-object.ts';
import { DATA, SET_KINDS, TAG, TYPE_NAMES, VALUE_TYPES } from './fields.ts';
import { keyForm } from './key-form.ts';
import { marshalled } from './marshalled.ts';
import { string } from './typed.ts';

/** Reads what follows the type code. */
type Layout = (r: Reader, s: Scope) => Value;
type Primitive = readonly [size: number, read: (r: Reader, field?: Field) => Value];

/** Types 1 to 8. Their arrays are types 12 to 19. */
const PRIMITIVES: readonly Primitive[] = [
  [1, (r, field) => r.i8(field)],
  [2, (r, field) => r.i16(field)],
  [4, (r, field) => r.i32(field)],
  [8, (r, field) => r.i64(field)],
  [4, (r, field) => r.f32(field)],
  [8, (r, field) => r.f64(field)],
  [2, (r, field) => r.char(field)],
  [1, (r, field) => r.bool(field)],
];

const LAYOUTS: ReadonlyMap<number, Layout> = new Map<number, Layout>([
  ...PRIMITIVES.map(([, read], i): [number, Layout] => [1 + i, (r) => read(r, DATA.content)]),
  ...PRIMITIVES.map((primitive, i): [number, Layout] => [12 + i, (r) => packedArray(r, primitive)]),
  ...[20, 21, 22, 31, 34, 37].map((tag): [number, Layout] => [tag, (r, s) => items(r, s, r.count(DATA.count))]),
  [TAG.string, (r) => r.verbatim(r.count(DATA.length), DATA.content)],
  [TAG.uuid, (r) => r.uuid(DATA.content)],
  [11, (r) => instant(r.i64(DATA.millis))],
  [TAG.bytes, (r) => r.data(r.count(DATA.length), DATA.content)],
  [23, referable(typedArray)],
  [24, referable(collection)],
  [TAG.map, referable(map)],
  [27, wrapped],
  [28, enumConstant],
  [29, typedArray],
  [30, bigDecimal],
  [32, (r, s) => ({ $type: 'class', name: typeReference(r, s).name })],
  [33, (r) => instant(r.i64(DATA.millis), r.i32(DATA.nanos))],
  [35, proxy],
  [36, (r) => timeOfDay(r.i64(DATA.millis))],
  [38, enumConstant],
  [TAG.null, () => null],
  [102, handle],
  [TAG.object, referable((r, s) => complexObject(r, s, value))],
  [-2, marshalled],
]);

/** A type code, and the value that it announces. */
export function value(r: Reader, s: Scope, field: Field): Value {
  const start = r.offset;
  r.open(field);
  const tag = r.i8(DATA.type);
  const layout =
    LAYOUTS.get(tag) ??
    r.failLast(PROBLEM.unknownType, `type code ${tag} has no known size, so the rest is not read`, 1);
  const result = r.close(r.typed(layout(r, s), VALUE_TYPES[tag]));
  if (tag !== TAG.string) r.serialized(start, keyForm);
  if (r.explaining) r.explain(TYPE_NAMES[tag]);
  return result;
}

/** A value for each name, as in a row of an SQL result. */
export function namedValues(r: Reader, s: Scope, names: readonly string[], field: Field): ValueObject {
  const named: ValueObject = {};
  for (const name of names) {
    r.addMember(named, name, value(r, s, field));
    r.label(name);
  }
  return named;
}

function packedArray(r: Reader, [size, read]: Primitive): Value {
  const count = r.count(DATA.count, size);
  const start = r.offset;
  return r.leaf(
    DATA.content,
    start,
    r.repeat(count, () => read(r)),
  );
}

function items(r: Reader, s: Scope, count: number): Value[] {
  const found: Value[] = [];
  while (found.length < count) r.push(found, value(r, s, DATA.item));
  return found;
}

function entry(r: Reader, s: Scope): { key: Value; value: Value } {
  r.open(DATA.entry);
  return r.close(r.entry(value(r, s, DATA.key), () => value(r, s, DATA.value)));
}

function typedArray(r: Reader, s: Scope): Value {
  // The element type says nothing that the elements do not, so its name is not waited for.
  if (r.i32(DATA.typeId) === 0) string(r, DATA.className);
  return items(r, s, r.count(DATA.count));
}

function collection(r: Reader, s: Scope): Value {
  const count = r.count(DATA.count);
  const type = SET_KINDS.includes(r.i8(DATA.collectionKind)) ? 'set' : 'list';
  return r.typed(items(r, s, count), type);
}

function map(r: Reader, s: Scope): Value {
  const count = r.count(DATA.count, 2);
  r.i8(DATA.mapKind);
  return r.repeat(count, () => entry(r, s));
}

function typeReference(r: Reader, s: Scope): { id: number; name: string } {
  const id = r.i32(DATA.typeId);
  if (id === 0) return { id, name: string(r, DATA.className) ?? '' };
  const name = s.typeName(r, id);
  r.explain(name);
  return { id, name };
}

function enumConstant(r: Reader, s: Scope): Value {
  const type = typeReference(r, s);
  const ordinal = r.i32(DATA.ordinal);
  const name = r.repeated(s.knowledge.name(subject.constant(type.id, ordinal)));
  r.explain(name);
  if (name !== undefined) return { $type: type.name, name, ordinal };
  r.message.noteMissingName(subject.constant(type.id, ordinal));
  return { $type: type.name, ordinal };
}

function bigDecimal(r: Reader): Value {
  const scale = r.i32(DATA.scale);
  const size = r.count(DATA.length);
  r.spend(size * FOOTPRINT.byte);
  return r.leaf(DATA.content, r.offset, r.typed(decimal(r.bytes(size), scale, 'sign-bit'), 'decimal'));
}

function proxy(r: Reader, s: Scope): Value {
  const interfaces = r.repeat(r.count(DATA.count, 4), () => typeReference(r, s).name);
  return { $type: 'proxy', interfaces, handler: value(r, s, DATA.item) };
}

function wrapped(r: Reader, s: Scope): Value {
  const length = r.count(DATA.length);
  const root = r.has(length + 4) ? r.lookAt(r.offset + length, () => r.i32()) : 0;
  if (root < 0 || root >= length)
    r.fail(COMMON.badLength, `the root offset ${root} is outside the ${length} wrapped bytes`, r.offset + length, 4);
  const outer = r.enter(length, DATA.content);
  r.show(root, DATA.surroundings, hexDigits);
  const content = value(r, s, DATA.content);
  if (root > 0) r.show(r.remaining, DATA.surroundings, hexDigits);
  r.leave(outer);
  r.i32(DATA.rootOffset);
  return content;
}

function referable(layout: Layout): Layout {
  return (r, s) => {
    const start = r.offset - 1;
    s.referents ??= new Map();
    s.referents.set(start, undefined);
    r.spend(FOOTPRINT.value);
    const referent = r.referent(() => layout(r, s));
    s.referents.set(start, referent);
    return referent.value;
  };
}

/** A handle shows as the value that it points to; in a cycle, as `$ref` with that value's offset. */
function handle(r: Reader, s: Scope): Value {
  const target = r.offset - 1 - r.i32(DATA.distance);
  if (r.explaining) r.explain(`the value at offset ${target}`);
  const referent = s.referents?.get(target);
  if (!s.referents?.has(target))
    r.flagLast(PROBLEM.unresolvedHandle, `no object, array, collection or map was read at offset ${target}`, 4);
  return (referent && r.dereference(referent)) ?? { $ref: target };
}
