import type { Field } from '../../engine/catalogue.ts';
import { catalogue } from '../fields.ts';
import { checkNameId, checkSchemaId } from '../id-checks.ts';
import { subject } from '../knowledge.ts';
import { DATA, TYPE_NAMES } from '../values/fields.ts';
import { string } from '../values/typed.ts';
import { asValue, bool, i8, i32, op, type Step, str, using, when } from './layout.ts';
import { boolResult } from './shared.ts';

const TYPE = catalogue.fields('type', {
  id: 'Id of a type',
  name: 'Name of a type',
  affinityField: 'The field that decides the partition',
  fields: ['Fields of a type', { shape: 'list' }],
  field: 'A field of a type',
  isEnum: 'Whether the type is an enum',
  constants: ['Constants of an enum', { shape: 'list' }],
  constant: 'A constant of an enum',
  schemas: ['The orders in which objects of a type have their fields', { shape: 'list' }],
  schema: 'One order of fields',
});
const FIELD = catalogue.fields('type.field', {
  name: "A field's name",
  typeCode: ["A field's type", { names: TYPE_NAMES }],
  id: "A field's id",
});
const CONSTANT = catalogue.fields('type.constant', { name: "A constant's name", ordinal: "A constant's position" });
const SCHEMA = catalogue.fields('type.schema', {
  id: "A schema's id",
  fieldIds: ['Its fields, in order', { shape: 'list' }],
  fieldId: "A field's id",
});
const typeField = catalogue.field('type', 'Metadata of a binary type');

const metadata: Step = (r, s) => {
  const each = (list: Field, item: Field, read: () => void): void =>
    r.group(list, () => {
      for (let left = r.count(DATA.count, 5); left > 0; left--) r.group(item, read);
    });

  r.open(typeField);
  const typeIdAt = r.offset;
  const typeId = r.i32(TYPE.id);
  const typeName = string(r, TYPE.name);
  r.message.value = typeName;
  checkNameId(r, 'type', typeName, typeId, typeIdAt);
  s.learnName(r, subject.type(typeId), typeName);
  string(r, TYPE.affinityField);
  each(TYPE.fields, TYPE.field, () => {
    const name = string(r, FIELD.name);
    r.i32(FIELD.typeCode);
    const id = r.i32(FIELD.id);
    checkNameId(r, 'field', name, id, r.offset - 4);
    s.learnName(r, subject.field(typeId, id), name);
  });
  if (r.bool(TYPE.isEnum)) {
    each(TYPE.constants, TYPE.constant, () => {
      const name = string(r, CONSTANT.name);
      s.learnName(r, subject.constant(typeId, r.i32(CONSTANT.ordinal)), name);
    });
  }
  each(TYPE.schemas, TYPE.schema, () => {
    const schemaIdAt = r.offset;
    const schemaId = r.i32(SCHEMA.id);
    r.open(SCHEMA.fieldIds);
    const fieldIds = r.repeat(r.count(DATA.count, 4), () => {
      const id = r.i32(SCHEMA.fieldId);
      r.explain(r.repeated(s.knowledge.name(subject.field(typeId, id))));
      return id;
    });
    r.close();
    if (r.from === 'client') checkSchemaId(r, fieldIds, schemaId, schemaIdAt);
    s.learner(r)?.addSchema(subject.schema(typeId, schemaId), fieldIds);
  });
  r.close();
};

const namePlatform = i8('namePlatform', [
  'Platform whose name for the type is meant',
  { names: { 0: 'Java', 1: '.NET' } },
]);
const typeId = using(i32('typeId', 'Id of a type'), (id, r, s) => {
  r.explain(r.repeated(s.knowledge.name(subject.type(id), id)));
  s.remember(r, { typeId: id });
});
// The id comes from the message: one name can be registered under two ids.
const typeName = asValue(
  using(
    str('typeName', 'Name of a type'),
    (name, r, s) => s.query?.typeId === undefined || s.learnName(r, subject.type(s.query.typeId), name),
  ),
);

const binaryConfiguration = [
  bool('compactFooter', 'Whether objects leave field ids out of their footers'),
  i8('nameMapper', [
    'Which form of class names is hashed',
    { names: { 0: 'full name', 1: 'simple name', 2: 'custom' } },
  ]),
];

export const METADATA_OPERATIONS = [
  op(3000, 'BINARY_TYPE_NAME_GET', [namePlatform, typeId], [typeName], { isHousekeeping: true }),
  op(3001, 'BINARY_TYPE_NAME_PUT', [namePlatform, typeId, typeName], [boolResult], { isHousekeeping: true }),
  op(3002, 'BINARY_TYPE_GET', [typeId], [when(bool('found', 'Whether the type is known'), metadata)], {
    isHousekeeping: true,
  }),
  op(3003, 'BINARY_TYPE_PUT', [metadata], [], { isHousekeeping: true }),
  op(3004, 'BINARY_CONFIGURATION_GET', [], binaryConfiguration, { isHousekeeping: true }),
];
