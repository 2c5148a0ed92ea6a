import type { Field } from '../../engine/catalogue.ts';
import { COMMON } from '../../engine/common.ts';
import type { Reader } from '../../engine/reader.ts';
import { byteOrderRemark, hexOf } from '../../engine/slips.ts';
import { opaqueBytes, type Value, type ValueObject } from '../../engine/value.ts';
import { jdkValue } from '../../java/jdk-classes.ts';
import { paired } from '../../java/serial-form.ts';
import { stringHash } from '../../java/text.ts';
import { PROBLEM } from '../fields.ts';
import { contentHash, lowerCaseId } from '../hashes.ts';
import { checkSchemaId } from '../id-checks.ts';
import { subject } from '../knowledge.ts';
import type { Scope } from '../scope.ts';
import { DATA, IN_OBJECT, OBJECT, OBJECT_FLAG, offsetWidth } from './fields.ts';
import { string } from './typed.ts';

const HEADER_SIZE = 24;

/** By each id that Ignite's name mappers give the class. */
const SORTED = new Map(
  Object.entries({ BinaryTreeMap: 'map', BinaryTreeSet: 'set' }).flatMap(([name, type]) => {
    const fullName = `org.apache.ignite.internal.binary.${name}`;
    return [lowerCaseId(name), lowerCaseId(fullName), stringHash(fullName)].map((id) => [id, type] as const);
  }),
);

type ReadValue = (r: Reader, s: Scope, field: Field) => Value;

/** Offsets here count from the message's first byte, unlike those on the wire. */
interface Shape {
  readonly start: number;
  readonly flags: number;
  readonly fieldsEnd: number;
  readonly rawEnd: number;
  readonly fieldCount: number;
}

interface Slot {
  readonly position: number;
  readonly offset: number;
  readonly id: number | undefined;
}

/** Type 103, after its type code. */
export function complexObject(r: Reader, s: Scope, readValue: ReadValue): Value {
  const start = r.offset - 1;
  if (r.u8(OBJECT.version) !== 1) r.failLast(COMMON.badValue, 'the object format version must be 1', 1);
  const flags = r.u16(OBJECT.flags);
  const typeId = r.i32(OBJECT.typeId);
  const registeredName = typeId === 0 ? undefined : s.typeName(r, typeId);
  r.explain(registeredName);
  const hash = r.i32(OBJECT.hash);
  const length = r.i32(OBJECT.length);
  const schemaId = r.i32(OBJECT.schemaId);
  const footerOffset = r.i32(OBJECT.footerOffset);
  if (length < HEADER_SIZE || length - HEADER_SIZE > r.remaining) {
    r.fail(
      COMMON.badLength,
      `an object of ${length} bytes is impossible, with ${r.remaining + HEADER_SIZE} left`,
      start + IN_OBJECT.length,
      4,
    );
  }
  const outer = r.enter(length - HEADER_SIZE, OBJECT.length);
  const object: ValueObject = { $type: registeredName ?? string(r, DATA.className) };
  const contentStart = r.offset;
  const shape = measure(r, start, flags, footerOffset);
  const slots = r.lookAt(shape.rawEnd, () => footerEntries(r, shape, false));
  const names = fieldNames(r, s, shape, slots, typeId, schemaId);

  const inFields = r.enter(shape.fieldsEnd - contentStart, OBJECT.field);
  for (const { position, offset } of slots.toSorted((a, b) => a.offset - b.offset)) {
    if (offset !== r.offset)
      r.fail(
        COMMON.badLength,
        `the footer puts a field at ${offset - start}, but the next begins at ${r.offset - start}`,
        shape.rawEnd,
        1,
      );
    const name = names[position] as string;
    r.addMember(object, name, readValue(r, s, OBJECT.field));
    r.label(name);
  }
  r.leave(inFields);
  const hasRaw = (flags & OBJECT_FLAG.hasRaw) !== 0;
  const sorted = hasRaw ? sortedCollection(r, s, typeId, object, shape.rawEnd - r.offset, readValue) : undefined;
  if (hasRaw && !sorted) object.$raw = r.data(shape.rawEnd - r.offset, OBJECT.raw, opaqueBytes);

  const actualHash = contentHash(r.buffer, r.base + contentStart, r.base + r.offset);
  if (hash !== actualHash) {
    const text = `the hash code is ${hash}, but the bytes give ${actualHash}${byteOrderRemark(hash, actualHash)}; servers accept it, but as a key it will not be found by other clients`;
    r.flag(PROBLEM.wrongHash, text, start + IN_OBJECT.hash, 4, hexOf(actualHash, true));
  }
  if (flags & OBJECT_FLAG.hasSchema) {
    r.group(OBJECT.footer, () => {
      footerEntries(r, shape, true, names);
      if (flags & OBJECT_FLAG.hasRaw) r.i32(OBJECT.rawOffset);
    });
  }
  r.leave(outer);
  const plain = sorted ?? jdkValue(r, object.$type as string, { fields: object, objects: [] });
  return plain === undefined ? object : plain;
}

/** A TreeMap or a TreeSet is raw data: its comparator, a count, and the items. */
function sortedCollection(
  r: Reader,
  s: Scope,
  typeId: number,
  { $type }: ValueObject,
  size: number,
  readValue: ReadValue,
): Value | undefined {
  const type = SORTED.get(typeId === 0 ? stringHash(`${$type}`) : typeId);
  if (!type) return undefined;
  const outer = r.enter(size, OBJECT.raw);
  readValue(r, s, OBJECT.comparator);
  const items = r.repeat(r.count(DATA.count) * (type === 'map' ? 2 : 1), () => readValue(r, s, DATA.item));
  r.leave(outer);
  return r.typed(type === 'map' ? paired(items) : items, type);
}

function measure(r: Reader, start: number, flags: number, footerOffset: number): Shape {
  const end = r.offset + r.remaining;
  const hasSchema = (flags & OBJECT_FLAG.hasSchema) !== 0;
  const hasRaw = (flags & OBJECT_FLAG.hasRaw) !== 0;
  const rawEnd = hasSchema ? start + footerOffset : end;
  const rawOffset = hasSchema && hasRaw ? r.lookAt(end - 4, () => r.i32()) : footerOffset;
  const fieldsEnd = hasRaw ? start + rawOffset : rawEnd;
  const entrySize = offsetWidth(flags) + (flags & OBJECT_FLAG.compactFooter ? 0 : 4);
  const fieldCount = hasSchema ? (end - rawEnd - (hasRaw ? 4 : 0)) / entrySize : 0;
  if (fieldsEnd < r.offset || rawEnd < fieldsEnd || fieldCount < 0 || !Number.isInteger(fieldCount)) {
    r.fail(
      COMMON.badLength,
      `the footer or raw offset does not fit an object of ${end - start} bytes`,
      start + IN_OBJECT.footerOffset,
      4,
    );
  }
  return { start, flags, fieldsEnd, rawEnd, fieldCount };
}

/** The footer is read twice: silently, to find the fields, and again in its place. */
function footerEntries(
  r: Reader,
  { start, flags, fieldCount }: Shape,
  shown: boolean,
  names: readonly string[] = [],
): Slot[] {
  const width = offsetWidth(flags);
  const field = shown ? OBJECT.fieldOffset : undefined;
  const slots: Slot[] = [];
  for (let position = 0; position < fieldCount; position++) {
    const id = flags & OBJECT_FLAG.compactFooter ? undefined : r.i32(shown ? OBJECT.fieldId : undefined);
    const offset = width === 1 ? r.u8(field) : width === 2 ? r.u16(field) : r.u32(field);
    if (shown) r.explain(names[position]);
    slots.push({ position, id, offset: start + offset });
  }
  return slots;
}

function fieldNames(
  r: Reader,
  s: Scope,
  { start, flags }: Shape,
  slots: readonly Slot[],
  typeId: number,
  schemaId: number,
): string[] {
  if (slots.length === 0) return [];
  const schema = subject.schema(typeId, schemaId);
  const compact = (flags & OBJECT_FLAG.compactFooter) !== 0;
  let ids = compact
    ? (s.knowledge.schema(schema) ?? s.knowledge.givenSchema(schemaId, slots.length))
    : slots.map(({ id }) => id as number);
  if (ids && !compact) checkSchemaId(r, ids, schemaId, start + IN_OBJECT.schemaId);
  else if (ids && ids.length !== slots.length) {
    const text = `this schema has ${ids.length} fields, but the footer has ${slots.length}`;
    r.flag(PROBLEM.wrongSchemaId, text, start + IN_OBJECT.schemaId, 4);
    ids = undefined;
  }
  const names = ids?.map((id) => s.knowledge.name(subject.field(typeId, id), id));
  if (!names || names.includes(undefined)) {
    r.message.noteMissingName(schema);
    const how = ids
      ? 'go by id; --learn CAPTURE or --names FILE can supply them'
      : 'go by position; --learn CAPTURE can supply them, or --names FILE if it lists them in their order';
    r.flag(
      PROBLEM.noMetadata,
      `this type's metadata was not captured, so its fields ${how}`,
      start + IN_OBJECT.schemaId,
      4,
    );
  }
  return slots.map((_, i) => names?.[i] ?? (ids ? `#${ids[i]}` : `[${i}]`));
}
