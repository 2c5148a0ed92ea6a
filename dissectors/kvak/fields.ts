import { Catalogue, namesOf } from '../engine/catalogue.ts';
import { DISCLOSURES } from './disclosures.ts';

export const catalogue = new Catalogue('kvak', DISCLOSURES);

export const HEADER_SIZE = 10;
export const STATUS = { documentedFailure: 0, success: 1, failure: 2 } as const;
export const ERROR = { authentication: 1, notFound: 2, unexpected: 3 } as const;
export const VALUE_TYPE = { string: 1, integer: 2, boolean: 3 } as const;

export const ERROR_NAMES: Readonly<Record<number, string>> = {
  1: 'authentication required',
  2: 'key not found',
  3: 'unexpected error',
};

const PACKET_NAMES = {
  1: 'authentication request',
  2: 'authentication response',
  3: 'data request',
  4: 'data response',
  5: 'addition request',
  6: 'addition response',
  7: 'removal request',
  8: 'removal response',
};

export const F = catalogue.fields('', {
  version: 'Protocol version, always 1',
  id: 'Packet id, which a response repeats',
  type: ['Packet type: odd for requests, even for responses', { names: PACKET_NAMES }],
  length: 'Bytes after the 10-byte header',
  apiKey: 'The API key; a secret',
  keyLength: 'Length of the key: bytes to the server, UTF-16 units to the real client',
  key: 'The key',
  valueType: ['Type of the value', { names: namesOf(VALUE_TYPE) }],
  value: 'The value',
  status: ['Outcome of the request', { names: { 0: 'failure, as documented', 1: 'success', 2: 'failure' } }],
  errorCode: ['Why the request failed', { names: ERROR_NAMES }],
  intendedKey: 'The key that a client with the key-length bug meant',
  intendedValue: 'The value that a client with the key-length bug meant',
});

export const PROBLEM = catalogue.problems({
  emptyPayload: ['error', 'malformed', 'A packet has no payload, which real peers cannot parse'],
  keyLengthBug: ['error', 'malformed', 'The key length counts UTF-16 units, so the server cuts the key short'],
  unknownValueType: ['warning', 'not-understood', 'The value type is not string, integer or boolean'],
  valueSize: ['warning', 'malformed', 'An integer is not 4 bytes long, or a boolean not 1'],
  documentedStatus: [
    'warning',
    'behaviour',
    'A failure is written as the protocol document has it, not as real servers do',
  ],
  unknownStatus: ['warning', 'not-understood', 'The status is neither success nor failure'],
});
