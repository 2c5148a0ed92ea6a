import { isDeepStrictEqual } from 'node:util';
import { OTHER_BYTE_ORDER } from '../../engine/slips.ts';
import { BE } from '../../engine/write.ts';
import { byName, fingerprintOf, layoutOf, type Schema, type SchemaField } from './compact-schema.ts';

/** Up to this many fields, every order is tried. */
const MOST_PERMUTED = 4;
const MOST_CHARACTERS = 4096;

export interface SchemaSlip {
  readonly rightId: string;
  readonly how: string;
  /** Whether the fields lie where the right schema has them, whichever order the client wrote them in. */
  readonly keepsLayout: boolean;
}

type Fields = readonly SchemaField[];

function permutations(fields: Fields): Fields[] {
  if (fields.length < 2) return [fields];
  return fields.flatMap((first, i) => permutations(fields.toSpliced(i, 1)).map((rest) => [first, ...rest]));
}

function wrongOrders({ fields, sentOrder }: Schema): (readonly [Fields, string])[] {
  const sortedBy = (form: (name: string) => string): Fields =>
    fields.toSorted((a, b) => byName({ ...a, name: form(a.name) }, { ...b, name: form(b.name) }));
  const { fixed, booleans, variable } = layoutOf(fields);
  return [
    [fields.toSorted((a, b) => sentOrder.indexOf(a.name) - sentOrder.indexOf(b.name)), 'in the order sent'],
    [sortedBy((name) => name.toLowerCase()), 'sorted without regard to case'],
    [sortedBy((name) => name.toUpperCase()), 'sorted without regard to case'],
    [sortedBy((name) => Buffer.from(name).toString('latin1')), 'sorted by UTF-8 byte'],
    [fields.toReversed(), 'in reverse order'],
    [[...fixed, ...booleans, ...variable], 'in the order of their values'],
    ...(fields.length > MOST_PERMUTED ? [] : permutations(fields)).map((it) => [it, 'in another order'] as const),
  ];
}

/** The ids that the usual slips give a schema. */
export function wrongIdsOf(schema: Schema): (readonly [string, SchemaSlip])[] {
  const { id: rightId, typeName, fields } = schema;
  if (fields.reduce((sum, { name }) => sum + name.length + 8, typeName.length) > MOST_CHARACTERS) return [];
  const slip = (id: string, how: string, keepsLayout = true) => [id, { rightId, how, keepsLayout }] as const;
  const inCharacters = 'computed with the lengths of names in characters, not bytes';
  return [
    ...wrongOrders(schema).map(([order, how]) =>
      slip(
        fingerprintOf(typeName, order),
        `computed with the fields ${how}, not sorted by UTF-16 unit`,
        isDeepStrictEqual(layoutOf(order), layoutOf(fields)),
      ),
    ),
    slip(
      fingerprintOf(typeName, fields, (text) => text.length),
      inCharacters,
    ),
    slip(
      fingerprintOf(typeName, fields, (text) => [...text].length),
      inCharacters,
    ),
    slip(fingerprintOf(typeName, fields, undefined, false), 'computed over big-endian numbers'),
    slip(`${BE.i64(rightId).readBigInt64LE()}`, OTHER_BYTE_ORDER, false),
  ].filter(([id]) => id !== rightId);
}
