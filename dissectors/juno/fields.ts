import { Catalogue, namesOf } from '../engine/catalogue.ts';
import { instant, type Value } from '../engine/value.ts';
import { DISCLOSURES } from './disclosures.ts';
import { COMPONENT, DIRECTION_NAMES, OPERATIONS, STATUS_NAMES, TYPE_NAMES } from './tables.ts';

export const catalogue = new Catalogue('juno', DISCLOSURES);

const OPCODE_NAMES = Object.fromEntries([...OPERATIONS].map(([code, { name }]) => [code, name]));

const typeAndDirection = (byte: Value): string =>
  `${TYPE_NAMES[Number(byte) & 0x3f] ?? 'unknown'} ${DIRECTION_NAMES[Number(byte) >> 6]}`;
const unixSeconds = (seconds: Value): string => instant(Number(seconds) * 1000).replace('.000', '');
const unixNanos = (digits: Value): string => instant(`${digits}`.slice(0, -6), Number(`${digits}`.slice(-6)));

export const F = catalogue.fields('', {
  magic: ['Always 0x5050', { hex: true }],
  version: 'Protocol version',
  messageType: [
    'Type in the low six bits, request or response in the high two',
    { hex: true, means: typeAndDirection },
  ],
  size: 'Bytes in the whole message',
  opaque: 'Number that a response repeats; a Java batch shares one',
  opcode: ['The operation', { names: OPCODE_NAMES }],
  flags: ['Operation flags', { hex: true, bits: { 1: 'replication', 2: 'tombstone', 4: 'deleteReplication' } }],
  shardId: 'Shard of the key on the storage link; 0 from clients',
  reserved: "Unused; may hold the high byte of the request's shard id",
  status: ['Outcome of the request', { names: STATUS_NAMES }],
  body: 'Body of an admin or cluster-control message, which has no defined layout',
  meta: 'Metadata component',
  payload: 'Payload component',
  component: 'Component with an unknown tag',
  padding: ['Zeros that align the next field', { shape: 'framing' }],
});

export const COMPONENT_FIELD = catalogue.fields('component', {
  size: ['Bytes in the component, with this field and the padding', { shape: 'framing' }],
  tag: ['Kind of component', { shape: 'framing', names: namesOf(COMPONENT) }],
  data: 'Content of an unknown component',
});

export const META = catalogue.fields('meta', {
  fieldCount: ['Number of metadata fields', { shape: 'framing' }],
  descriptor: ['Tag in the low five bits, size type in the high three', { shape: 'framing', hex: true }],
  fieldSize: ['Bytes in a variable field, with this one and the padding', { shape: 'framing' }],
  dataLength: ['Bytes of data in a variable field', { shape: 'framing' }],
  ttl: 'Time to live, or lifetime, in seconds',
  version: 'Version of the record',
  creationTime: ['When the record was created, in Unix seconds', { means: unixSeconds }],
  expirationTime: ['When the record expires, in Unix seconds', { means: unixSeconds }],
  requestId: 'UUID of the request, kept across storage and replication links',
  source: 'Who sent the original request, by its own account',
  lastModification: ['When the record was last changed, in Unix nanoseconds', { means: unixNanos }],
  originatorRequestId: 'UUID of the request that created the record',
  correlationId: "The application's own tracing id",
  handlingTime: 'Milliseconds that the proxy spent on the request',
  udfName: 'Name of the user-defined function',
  unknown: 'Field with an unknown tag',
});

export const SOURCE = catalogue.fields('meta.source', {
  nameLength: ["Length of the application's name; the top bit marks an IPv6 address", { shape: 'framing' }],
  port: "The client's port",
  address: "The client's address",
  appName: "The application's name",
});

export const PAYLOAD = catalogue.fields('payload', {
  namespaceLength: ['Bytes in the namespace', { shape: 'framing' }],
  keyLength: ['Bytes in the key', { shape: 'framing' }],
  length: ['Bytes in the payload, with its type byte', { shape: 'framing' }],
  namespace: 'The namespace',
  key: 'The key',
  defaultShard: "The key's shard in a cluster with 1024 of them, as Juno ships",
  type: [
    'How the value is stored',
    { names: { 0: 'clear', 1: 'encrypted by the client', 2: 'encrypted by the proxy', 3: 'compressed' } },
  ],
  value: 'The value, in the clear',
  compressionLength: ["Bytes in the compression's name", { shape: 'framing' }],
  compression: 'Name of the compression',
  compressed: 'The compressed value',
  keyVersion: "Index of the key in the keystore's hexKeys",
  nonce: 'AES-GCM nonce',
  ciphertext: 'The encrypted value',
  authTag: 'AES-GCM tag',
});

export const PROBLEM = catalogue.problems({
  noLayout: ['info', 'not-understood', 'Admin and cluster-control messages have no defined body'],
  unknownOpcode: ['warning', 'not-understood', 'The opcode is not defined'],
  unknownTag: ['info', 'not-understood', 'A component or metadata field has an unknown tag and is skipped by its size'],
  oddHeader: ['warning', 'behaviour', 'A header field has a value that real peers tolerate but never write'],
  echoed: ['info', 'behaviour', 'The server echoed a request, so the reply is still marked as one'],
  badPadding: ['warning', 'behaviour', 'Padding is not zero, or does not align as real encoders do'],
  untypedPayload: [
    'warning',
    'behaviour',
    'The value lacks the payload type byte that the protocol requires',
    'breaks-peers',
  ],
  badCompression: ['error', 'malformed', 'A compressed value cannot be unpacked'],
  unknownCompression: ['warning', 'not-understood', 'The compression is not "Snappy"'],
  encrypted: ['info', 'not-understood', 'A value is encrypted and no keystore was given'],
  decryptionFailed: ['warning', 'not-understood', 'The keystore does not decrypt a value'],
});
