import { catalogue } from '../fields.ts';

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
  header: ['How a DataSerializable names its class', { bits: { 1: 'identified', 2: 'versioned' } }],
  clusterVersion: 'The cluster version that it was written for',
  factoryId: 'Id of the factory that makes the class',
  classId: 'Id of the class within its factory',
  className: 'Name of a Java class',
  bytes: 'Bytes whose layout only their serializer or class knows',
  field: "A field of a user's object",
  offsets: 'Where the fields or items lie',
  operand: 'A part of a predicate',
});
