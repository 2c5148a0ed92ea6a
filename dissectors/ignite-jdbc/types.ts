/** The metadata of binary types. It has another layout here than for the thin client. */

import { subject } from '../ignite/knowledge.ts';
import { DATA, TYPE_NAMES } from '../ignite/values/fields.ts';
import { string } from '../ignite/values/typed.ts';
import { catalogue } from './fields.ts';
import { asValue, i8, i32, type Step, str, using } from './layout.ts';

const F = catalogue.fields('metadata', {
  version: ['Version of this layout', { shape: 'framing' }],
  isNull: ['Whether a name is missing', { shape: 'framing' }],
  id: 'Id of a type, a field or a schema',
  name: 'Name of a type, a field or a constant',
  affinityField: 'The field that decides the partition',
  fields: ['Fields of a type', { shape: 'list' }],
  field: 'A field of a type',
  typeCode: ["A field's type", { names: TYPE_NAMES }],
  schemas: ['The orders in which objects of a type have their fields', { shape: 'list' }],
  schema: 'One order of fields',
  fieldIds: ['Its fields, in order', { shape: 'list' }],
  isEnum: 'Whether the type is an enum',
  constants: ['Constants of an enum', { shape: 'list' }],
  constant: 'A constant of an enum',
  ordinal: "A constant's position",
});
const metadataField = catalogue.field('metadata', 'Metadata of a binary type');

export const metadata: Step = (r, s) => {
  const name = (field = F.name): string | null => (r.bool(F.isNull) ? null : string(r, field));
  const each = (list: typeof F.fields, item: typeof F.field, read: () => void): void =>
    r.group(list, () => {
      const count = r.i32(DATA.count);
      for (let left = count === -1 ? 0 : r.checkCount(count, 5); left > 0; left--) r.group(item, read);
    });

  r.open(metadataField);
  r.u8(F.version);
  const typeId = r.i32(F.id);
  r.message.value = name();
  s.learnName(r, subject.type(typeId), r.message.value);
  each(F.fields, F.field, () => {
    const fieldName = name();
    r.i32(F.typeCode);
    s.learnName(r, subject.field(typeId, r.i32(F.id)), fieldName);
  });
  name(F.affinityField);
  each(F.schemas, F.schema, () => {
    const schemaId = r.i32(F.id);
    r.open(F.fieldIds);
    const fieldIds = r.repeat(r.count(DATA.count, 4), () => r.i32(F.id));
    r.close();
    s.learner(r)?.addSchema(subject.schema(typeId, schemaId), fieldIds);
  });
  if (r.bool(F.isEnum))
    each(F.constants, F.constant, () => {
      const constant = name();
      s.learnName(r, subject.constant(typeId, r.i32(F.ordinal)), constant);
    });
  r.close();
};

export const platform = i8('platform', [
  'Platform whose name for the type is meant',
  { names: { 0: 'Java', 1: '.NET' } },
]);

export const typeId = using(i32('typeId', 'Id of a type'), (id, r, s) => {
  r.explain(s.knowledge.name(subject.type(id), id));
  s.change.typeId = id;
});

/** Its id is in the same request, or in the one that this answers. */
export const typeName = asValue(
  using(str('typeName', 'Name of a type'), (name, r, s) => {
    const id = s.change.typeId ?? s.context.typeId;
    if (id !== undefined) s.learnName(r, subject.type(id), name);
  }),
);
