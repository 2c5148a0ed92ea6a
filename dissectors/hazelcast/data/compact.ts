import { FOOTPRINT } from '../../engine/cursor.ts';
import type { Reader } from '../../engine/reader.ts';
import { OTHER_BYTE_ORDER } from '../../engine/slips.ts';
import { addMember, type Value, type ValueObject } from '../../engine/value.ts';
import { markNumber } from '../../engine/value-types.ts';
import { BE, LE } from '../../engine/write.ts';
import { arrayOf, boolean, byte, double, float, int, long, type Scalar, short } from '../../java/primitives.ts';
import { catalogue, PROBLEM } from '../fields.ts';
import { COMPACT_KIND_NAMES, FIXED_SIZES, KIND, type Schema, type SchemaField, schemaOf } from './compact-schema.ts';
import { DATA, SERIALIZER } from './fields.ts';
import type { Knowledge } from './knowledge.ts';
import type { Payload } from './payload.ts';
import { bigDecimal, localDate, localDateTime, localTime, offsetDateTime, shown, string } from './scalars.ts';

const F = catalogue.fields('compact', {
  schemaId: 'Fingerprint of the schema',
  schemaSize: 'Bytes in the schema that follows',
  schema: 'The schema, where it travels with the value',
  dataLength: 'Bytes of fields or items, before their offsets',
  booleans: 'The boolean fields, eight to a byte',
});

/** A serializer id, a header byte, a factory id and a class id. */
const IDENTIFIED_HEADER_SIZE = 13;

const SCALARS: Readonly<Record<number, Scalar>> = {
  3: byte,
  7: short,
  9: int,
  11: long,
  13: float,
  15: double,
  17: string,
  19: bigDecimal,
  21: localTime,
  23: localDate,
  25: localDateTime,
  27: offsetDateTime,
  33: boolean,
  35: byte,
  37: short,
  39: int,
  41: long,
  43: float,
  45: double,
};

export function compact(r: Reader, p: Payload, withSchema: boolean): Value {
  const schemaId = r.i64(F.schemaId);
  if (!withSchema) r.explain(p.knowledge.schema(schemaId)?.typeName);
  const idAt = r.offset - 8;
  let schema = withSchema ? inlineSchema(r, p) : p.knowledge.schema(schemaId);
  if (schema?.id === schemaId) p.knowledge.noteUse(schemaId);
  const meant = schema?.id === schemaId ? undefined : (p.knowledge.schemaMeantBy(schemaId) ?? justSent(r, p, schemaId));
  // A little-endian cluster's ids look reversed until a string has shown its byte order.
  if (meant && (meant.how !== OTHER_BYTE_ORDER || p.knowledge.isByteOrderSeen)) {
    const text = `the schema id of "${meant.schema.typeName}" is ${schemaId}, but should be ${meant.rightId}: it was ${meant.how}, so readers will not find the schema`;
    r.flag(PROBLEM.wrongSchemaId, text, idAt, 8, (r.littleEndian ? LE : BE).i64(meant.rightId).toString('hex'));
    if (meant.keepsLayout) schema ??= meant.schema;
    if (!schema) return p.rest(r, { $type: 'Compact', $schemaId: schemaId });
  }
  if (!schema) {
    r.message.noteMissingName(schemaId);
    return p.opaque(
      r,
      { $type: 'Compact', $schemaId: schemaId },
      PROBLEM.noSchema,
      `schema ${schemaId} did not pass in this capture, so the fields cannot be told apart; --learn CAPTURE can supply it`,
    );
  }
  return fieldsOf(r, p, schema, withSchema);
}

/** A client sends a schema just before its first value. So one that it has sent and never used is meant, if the bytes fit no other. */
function justSent(r: Reader, p: Payload, wrongId: string): ReturnType<Knowledge['schemaMeantBy']> {
  if (r.from !== 'client' || r.tentative) return undefined;
  const fitting = p.knowledge.unusedSchemas.filter((schema) => r.fits((trial) => fieldsOf(trial, p, schema, false)));
  p.swallowed = false;
  if (fitting.length === 1) p.knowledge.addWrongId(wrongId, fitting[0] as Schema);
  return p.knowledge.schemaMeantBy(wrongId);
}

function fieldsOf(r: Reader, p: Payload, schema: Schema, withSchema: boolean): Value {
  const dataLength = schema.variable.length > 0 ? r.count(F.dataLength) : 0;
  const start = r.offset;
  const values = new Map<SchemaField, Value>();
  const numerals: SchemaField[] = [];
  const describe = (field: SchemaField, value: Value): Value => {
    r.label(field.name);
    r.explain(COMPACT_KIND_NAMES[field.kind]);
    values.set(field, value);
    if (r.isNumeral(value)) numerals.push(field);
    return value;
  };

  for (const field of schema.fixed) describe(field, shown(r, SCALARS[field.kind] as Scalar, DATA.field));
  const booleans = schema.booleans.length > 0 ? r.leaf(F.booleans, r.offset, bits(r, schema.booleans.length)) : [];
  for (const [i, field] of schema.booleans.entries()) describe(field, r.derived(DATA.field, booleans[i] as boolean));
  withOffsets(r, p, start, dataLength, schema.variable.length, (index) => {
    const field = schema.variable[index] as SchemaField;
    r.open(DATA.field);
    return describe(field, r.close(variableField(r, p, field.kind, withSchema)));
  });

  r.spend(schema.fields.length * FOOTPRINT.value);
  const object: ValueObject = { $type: r.repeated(schema.typeName) };
  for (const field of schema.fields) addMember(object, field.name, values.get(field) ?? null);
  for (const { name } of numerals) markNumber(object, name);
  return object;
}

function inlineSchema(r: Reader, p: Payload): Schema {
  const outer = r.enter(r.count(F.schemaSize), F.schema);
  const start = r.offset;
  if (r.lookAt(start, () => r.i32()) === SERIALIZER.dataSerializable) r.skip(IDENTIFIED_HEADER_SIZE);
  const typeName = string(r) ?? '';
  const fields = r.repeat(r.count(undefined, 8), () => ({ name: string(r) ?? '', kind: r.i32() }));
  r.leaf(F.schema, start, { typeName, fields });
  r.leave(outer);
  const schema = schemaOf(typeName, fields);
  p.knowledge.addSchema(schema);
  return schema;
}

function bits(r: Reader, count: number): boolean[] {
  const bytes = r.bytes(Math.ceil(count / 8));
  return r.repeat(count, (i) => ((bytes[i >> 3] as number) & (1 << (i & 7))) !== 0);
}

/** Values of any size, followed by their offsets from `start`. All bits set stands for null. */
function withOffsets(
  r: Reader,
  p: Payload,
  start: number,
  dataLength: number,
  count: number,
  read: (index: number) => Value,
): Value[] {
  if (count === 0) return [];
  const width = dataLength < 0xff ? 1 : dataLength < 0xffff ? 2 : 4;
  const table = (): number[] => r.repeat(count, () => (width === 1 ? r.u8() : width === 2 ? r.u16() : r.u32()));
  const offsets = r
    .lookAt(start + dataLength, table)
    .map((offset) => (offset === 256 ** width - 1 ? -1 : start + offset));
  const values = p.atOffsets(r, offsets, start + dataLength, read);
  shown(r, table, DATA.offsets);
  return values;
}

function variableField(r: Reader, p: Payload, kind: number, withSchema: boolean): Value {
  if (!(kind in COMPACT_KIND_NAMES))
    return p.opaque(r, {}, PROBLEM.unknownSerializer, `Compact kind ${kind} is not known`);
  if (kind === KIND.compact) return compact(r, p, withSchema);
  if (kind % 2 === 1) return shown(r, SCALARS[kind] as Scalar);

  const itemKind = kind - 1;
  if (itemKind === KIND.boolean) return shown(r, () => bits(r, r.count(undefined, 1 / 8)));
  if (itemKind in FIXED_SIZES) return shown(r, arrayOf(SCALARS[itemKind] as Scalar));
  const dataLength = r.count(F.dataLength);
  const count = r.count(DATA.count);
  return withOffsets(r, p, r.offset, dataLength, count, () => {
    r.open(DATA.item);
    return r.close(variableField(r, p, itemKind, withSchema));
  });
}
