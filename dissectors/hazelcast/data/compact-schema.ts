import type { Names } from '../../engine/catalogue.ts';
import { BE, LE } from '../../engine/write.ts';

export interface SchemaField {
  readonly name: string;
  readonly kind: number;
}

export interface Schema {
  /** The fingerprint as a signed decimal, as values carry it. */
  readonly id: string;
  readonly typeName: string;
  /** The names of its fields as they were listed. */
  readonly sentOrder: readonly string[];
  /** All by name; then the three groups, each in its wire order. */
  readonly fields: readonly SchemaField[];
  readonly fixed: readonly SchemaField[];
  readonly booleans: readonly SchemaField[];
  readonly variable: readonly SchemaField[];
}

export const KIND = { boolean: 1, compact: 29 } as const;

const SCALAR_KINDS: Names = {
  1: 'boolean',
  3: 'int8',
  7: 'int16',
  9: 'int32',
  11: 'int64',
  13: 'float32',
  15: 'float64',
  17: 'string',
  19: 'decimal',
  21: 'time',
  23: 'date',
  25: 'timestamp',
  27: 'timestamp with time zone',
  29: 'compact',
  33: 'nullable boolean',
  35: 'nullable int8',
  37: 'nullable int16',
  39: 'nullable int32',
  41: 'nullable int64',
  43: 'nullable float32',
  45: 'nullable float64',
};

/** The array of a kind is the next kind. */
export const COMPACT_KIND_NAMES: Names = Object.fromEntries(
  Object.entries(SCALAR_KINDS).flatMap(([kind, name]) => [
    [kind, name],
    [Number(kind) + 1, `${name} array`],
  ]),
);

export const FIXED_SIZES: Readonly<Record<number, number>> = { 3: 1, 7: 2, 9: 4, 11: 8, 13: 4, 15: 8 };

const RABIN_POLYNOMIAL = 0xc15d213aa4d7a795n;

function fingerprint(bytes: Buffer): string {
  let print = RABIN_POLYNOMIAL;
  for (const byte of bytes) {
    print ^= BigInt(byte);
    for (let bit = 0; bit < 8; bit++) print = print & 1n ? (print >> 1n) ^ RABIN_POLYNOMIAL : print >> 1n;
  }
  return `${BigInt.asIntN(64, print)}`;
}

/** The other two parameters are for the ways in which clients get it wrong. */
export function fingerprintOf(
  typeName: string,
  fields: readonly SchemaField[],
  lengthOf: (text: string) => number = Buffer.byteLength,
  littleEndian = true,
): string {
  const number = (littleEndian ? LE : BE).i32;
  const text = (value: string): Buffer[] => [number(lengthOf(value)), Buffer.from(value)];
  return fingerprint(
    Buffer.concat([
      ...text(typeName),
      number(fields.length),
      ...fields.flatMap(({ name, kind }) => [...text(name), number(kind)]),
    ]),
  );
}

export const byName = (a: SchemaField, b: SchemaField): number => (a.name < b.name ? -1 : Number(a.name > b.name));

/** Where fields in this order lie in a value. */
export function layoutOf(fields: readonly SchemaField[]): Pick<Schema, 'fixed' | 'booleans' | 'variable'> {
  const size = ({ kind }: SchemaField): number => FIXED_SIZES[kind] ?? 0;
  return {
    fixed: fields.filter(size).sort((a, b) => size(b) - size(a)),
    booleans: fields.filter(({ kind }) => kind === KIND.boolean),
    variable: fields.filter((field) => field.kind !== KIND.boolean && !size(field)),
  };
}

/** A schema travels without its id, which has to be computed. */
export function schemaOf(typeName: string, unsorted: readonly SchemaField[]): Schema {
  const fields = unsorted.toSorted(byName);
  const sentOrder = unsorted.map(({ name }) => name);
  return { id: fingerprintOf(typeName, fields), typeName, fields, sentOrder, ...layoutOf(fields) };
}
