import { Catalogue, namesOf } from '../engine/catalogue.ts';
import { DISCLOSURES } from './disclosures.ts';

export const catalogue = new Catalogue('ignite3', DISCLOSURES);

/** Each side opens with this. */
export const MAGIC = 'IGNI';
export const FLAG = { assignmentChanged: 1, notification: 2, error: 4, serverOperation: 8 } as const;

export const HEADER = catalogue.fields('', {
  magic: ['IGNI, with which each side opens a connection', { shape: 'framing' }],
  length: 'Bytes after this field',
  opCode: 'The operation',
  requestId: 'Number that the reply and any notification repeat',
  flags: ['Reply flags', { hex: true, bits: namesOf(FLAG) }],
  assignmentTime: 'When partitions last moved, as a hybrid timestamp',
  observableTime: 'What the client has seen by now, as a hybrid timestamp: Unix milliseconds, and 16 bits of a counter',
  count: ['Number of items', { shape: 'framing' }],
  items: ['Values that no layout names', { shape: 'list' }],
  item: 'A value that no layout names',
});

export const PROBLEM = catalogue.problems({
  unexpectedType: ['error', 'malformed', 'A MessagePack value has another type than the layout requires'],
  unknownOperation: ['warning', 'not-understood', 'The operation code is not in Ignite 3.0 or 3.1'],
  noLayout: ['info', 'not-understood', 'A body is shown as its MessagePack values, without names'],
  bodyUnknown: [
    'info',
    'not-captured',
    'A reply is shown as its MessagePack values, since its request is missing',
    'fits-anything',
  ],
  noSchema: [
    'info',
    'not-captured',
    "A row's schema was not captured, so its columns have no names or types",
    'lacks-schema',
  ],
  unknownColumnType: ['warning', 'not-understood', 'The type of a column is not known'],
});
