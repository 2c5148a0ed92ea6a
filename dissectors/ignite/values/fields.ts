import type { Names } from '../../engine/catalogue.ts';
import { arrayType } from '../../java/primitives.ts';
import { catalogue } from '../fields.ts';

export const TAG = { string: 9, uuid: 10, bytes: 12, map: 25, null: 101, object: 103 } as const;

const PRIMITIVES = ['byte', 'short', 'int', 'long', 'float', 'double', 'char', 'bool'];

export const TYPE_NAMES: Names = {
  ...Object.fromEntries(
    PRIMITIVES.flatMap((name, i) => [
      [1 + i, name],
      [12 + i, `${name} array`],
    ]),
  ),
  9: 'string',
  10: 'UUID',
  11: 'date',
  20: 'string array',
  21: 'UUID array',
  22: 'date array',
  23: 'object array',
  24: 'collection',
  25: 'map',
  27: 'wrapped object',
  28: 'enum',
  29: 'enum array',
  30: 'decimal',
  31: 'decimal array',
  32: 'class',
  33: 'timestamp',
  34: 'timestamp array',
  35: 'proxy',
  36: 'time',
  37: 'time array',
  38: 'binary enum',
  101: 'null',
  102: 'handle',
  103: 'complex object',
  [-2]: 'Java-marshalled object',
  [-3]: 'transformed object',
};

const SCALAR_TYPES = [...PRIMITIVES.slice(0, -1), 'boolean'];

/** In the words of docs/values.md. For the other type codes, the value says it. */
// biome-ignore format: each type with its array
export const VALUE_TYPES: Readonly<Record<number, string | undefined>> = {
  ...Object.fromEntries(SCALAR_TYPES.flatMap((name, i) => [[1 + i, name], [12 + i, arrayType(name)]])),
  20: 'string[]',
  21: 'uuid[]',
  11: 'date', 22: 'date[]',
  23: 'object[]', 29: 'object[]',
  25: 'map',
  30: 'decimal', 31: 'decimal[]',
  33: 'timestamp', 34: 'timestamp[]',
  36: 'time', 37: 'time[]',
};

export const SET_KINDS: readonly number[] = [-1, 3, 4];
const COLLECTION_KINDS = {
  [-1]: 'set',
  0: 'collection',
  1: 'ArrayList',
  2: 'LinkedList',
  3: 'HashSet',
  4: 'LinkedHashSet',
  5: 'singleton list',
};

export const DATA = catalogue.fields('data', {
  type: ['Type code of a tagged value', { names: TYPE_NAMES, shape: 'framing' }],
  length: ['Bytes in a string, an array or a wrapped object', { shape: 'framing' }],
  count: ['Number of items', { shape: 'framing' }],
  content: 'What a tagged value holds',
  item: 'An item of an array, a collection or a list',
  entry: 'A key with its value',
  key: 'The key of an entry',
  value: 'The value of an entry',
  collectionKind: ['Java class of a collection', { names: COLLECTION_KINDS }],
  mapKind: ['Java class of a map', { names: { 1: 'HashMap', 2: 'LinkedHashMap' } }],
  typeId: 'Id of a type: the hash of its name in lower case',
  className: 'Name of a class that has no registered id',
  ordinal: 'Position of an enum constant',
  scale: 'Decimal places',
  millis: 'Milliseconds since 1970',
  nanos: 'Nanoseconds within the millisecond',
  distance: 'Bytes from a handle back to the value that it stands for',
  rootOffset: 'Where the wrapped object begins',
  surroundings: 'Bytes of the larger object that a wrapped one was part of',
  marshalled: "The bytes of an object in Ignite's optimized serialization, whose layout only its class knows",
});

export const OBJECT_FLAG = {
  hasSchema: 0x02,
  hasRaw: 0x04,
  oneByteOffsets: 0x08,
  twoByteOffsets: 0x10,
  compactFooter: 0x20,
} as const;

/** Where the fields of an object's header lie, from its type code. */
export const IN_OBJECT = { flags: 2, typeId: 4, hash: 8, length: 12, schemaId: 16, footerOffset: 20 } as const;

/** Bytes of each offset in an object's footer. */
export function offsetWidth(flags: number): number {
  return flags & OBJECT_FLAG.oneByteOffsets ? 1 : flags & OBJECT_FLAG.twoByteOffsets ? 2 : 4;
}

export const OBJECT = catalogue.fields('object', {
  version: 'Version of the object format, always 1',
  flags: [
    'Layout of a complex object',
    {
      hex: true,
      bits: {
        1: 'userType',
        2: 'hasSchema',
        4: 'hasRaw',
        8: 'oneByteOffsets',
        16: 'twoByteOffsets',
        32: 'compactFooter',
        64: 'customDotNetType',
      },
    },
  ],
  typeId: "Id of the object's type",
  hash: 'Hash of the fields and raw data',
  length: 'Bytes in the object, with its header',
  schemaId: 'Hash of the field ids',
  footerOffset: 'Where the footer begins, or the raw data if there is no footer',
  field: "A field of a user's object",
  raw: 'Data that the class wrote itself, with no description',
  comparator: 'The order of a sorted collection',
  footer: ['Where each field lies', { shape: 'framing' }],
  fieldId: 'Id of a field: the hash of its name in lower case',
  fieldOffset: 'Where a field begins',
  rawOffset: 'Where the raw data begins',
});
