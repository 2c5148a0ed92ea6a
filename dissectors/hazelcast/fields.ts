import { Catalogue, namesOf } from '../engine/catalogue.ts';
import { DISCLOSURES } from './disclosures.ts';

export const catalogue = new Catalogue('hazelcast', DISCLOSURES);

export const FLAG = {
  beginFragment: 0x8000,
  endFragment: 0x4000,
  final: 0x2000,
  begin: 0x1000,
  end: 0x0800,
  null: 0x0400,
  event: 0x0200,
  backupAware: 0x0100,
  backupEvent: 0x0080,
} as const;
export const UNFRAGMENTED = FLAG.beginFragment | FLAG.endFragment;
export const RESERVED_FLAGS = 0x007f;
export const FRAME_HEADER_SIZE = 6;
export const PREAMBLE = 'CP2';

export const F = catalogue.fields('', {
  preamble: ['CP2, with which a client opens a connection', { shape: 'framing' }],
  frame: ["A frame's length and flags", { shape: 'framing' }],
  fragment: ['The frame that leads a fragment', { shape: 'framing' }],
  header: 'Type, correlation id and routing',
  content: "What a parameter's frame holds",
  element: 'An item of a list',
  entry: 'A key with its value',
  extra: 'Bytes and frames that the table does not describe',
  acknowledges: 'Record number of the request whose backup is acknowledged',
});

export const ENTRY = catalogue.fields('entry', {
  key: 'The key of an entry',
  value: 'The value of an entry',
  keys: 'All keys, packed',
  values: 'All values',
});

export const FRAME = catalogue.fields('frame', {
  length: 'Bytes in the frame, with its 6-byte header',
  flags: ['Frame flags', { hex: true, bits: namesOf(FLAG) }],
  fragmentId: 'Id that the fragments of one message share',
});

export const HEADER = catalogue.fields('header', {
  type: ['Message type: service, method and kind, a byte each', { hex: true }],
  correlationId: 'Number that a response, and the events of a listener, repeat',
  partitionId: 'Partition of the key or name; -1 for none',
  backupAcks: 'Backup acknowledgements that the client should wait for',
});

export const PROBLEM = catalogue.problems({
  unknownType: ['warning', 'not-understood', 'The message type is not in protocol 2.0 to 2.10'],
  badNesting: ['error', 'malformed', 'A begin or end frame, or a parameter, is missing or misplaced'],
  unexpectedNull: ['warning', 'behaviour', 'A parameter is null although its definition forbids that'],
  wrongPartition: ['warning', 'behaviour', "A request's partition id is not that of its key or name", 'has-finding'],
  newerPeer: ['info', 'not-understood', 'A message has more parameters than protocol 2.10 defines'],
  unknownSerializer: [
    'info',
    'not-understood',
    "A value's serializer is not built in, or not a Java one",
    'fits-anything',
  ],
  classDefined: ['info', 'not-understood', 'Only its class knows the layout of a value'],
  invalidJson: ['warning', 'behaviour', 'A JSON value does not parse'],
  noSchema: ['info', 'not-captured', "A Compact value's schema was not captured", 'lacks-schema'],
  wrongSchemaId: ['warning', 'behaviour', "A Compact value's schema id is a known schema, wrongly fingerprinted"],
  noColumnNames: ['info', 'not-captured', 'The start of an SQL query was not captured, so its columns have no names'],
  littleEndian: ['info', 'behaviour', 'Values are little-endian, which was inferred from the length of a string'],
  notesDialect: [
    'warning',
    'behaviour',
    'The layout is one that published notes describe, but real members refuse',
    'breaks-peers',
  ],
});
