import { namesOf } from '../../engine/catalogue.ts';
import { catalogue } from '../fields.ts';

/** The serializers that are also known outside the table of all. */
export const SERIALIZER = { dataSerializable: -2, byte: -3, string: -11, uuid: -21, pickle: -120, json: -130 } as const;
export const CLASS_HEADER = { identified: 1, versioned: 2 } as const;

export const DATA = catalogue.fields('data', {
  partitionHash: 'Hash that decides the partition; 0 to hash the payload',
  serializer: 'Id of the serializer',
  length: 'Bytes in a string or a byte array; -1 for null',
  count: 'Number of items; -1 for null',
  content: 'What a value holds',
  item: 'An item of a collection',
  key: 'The key of an entry',
  value: 'The value of an entry',
  comparator: 'The order of a sorted collection',
  present: 'Whether a value follows',
  isNull: 'Whether the value is null',
  header: ['How a DataSerializable names its class', { bits: namesOf(CLASS_HEADER) }],
  clusterVersion: 'The cluster version that it was written for',
  factoryId: 'Id of the factory that makes the class',
  classId: 'Id of the class within its factory',
  className: 'Name of a Java class',
  bytes: 'Bytes whose layout only their serializer or class knows',
  field: "A field of a user's object",
  offsets: 'Where the fields or items lie',
  operand: 'A part of a predicate, an aggregator or a projection',
  state: "A field of one of Hazelcast's own classes",
});
