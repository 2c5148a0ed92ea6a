import { Catalogue, namesOf } from '../engine/catalogue.ts';
import { DISCLOSURES } from './disclosures.ts';

export const catalogue = new Catalogue('ignite', DISCLOSURES);

export const STATUS_NAMES: Readonly<Record<number, string>> = {
  0: 'SUCCESS',
  1: 'FAILED',
  2: 'INVALID_OP_CODE',
  10: 'INVALID_NODE_STATE',
  11: 'NODE_IN_RECOVERY_MODE',
  100: 'FUNCTIONALITY_DISABLED',
  1000: 'CACHE_DOES_NOT_EXIST',
  1001: 'CACHE_EXISTS',
  1002: 'CACHE_CONFIG_INVALID',
  1010: 'TOO_MANY_CURSORS',
  1011: 'RESOURCE_DOES_NOT_EXIST',
  1012: 'SECURITY_VIOLATION',
  1020: 'TX_LIMIT_EXCEEDED',
  1021: 'TX_NOT_FOUND',
  1030: 'TOO_MANY_COMPUTE_TASKS',
  1040: 'ENTRY_PROCESSOR_EXCEPTION',
  2000: 'AUTH_FAILED',
};

export const REPLY_FLAG = { error: 1, topologyChanged: 2, notification: 4 } as const;

export const HEADER = catalogue.fields('', {
  length: 'Bytes after this field',
  opCode: 'The operation',
  requestId: 'Number that the reply repeats',
  resourceId: 'The cursor, continuous query, task or streamer concerned',
  flags: ['Reply flags, from protocol 1.4.0', { hex: true, bits: namesOf(REPLY_FLAG) }],
  topologyVersion: 'Version of the affinity topology',
  minorTopologyVersion: 'Minor version of the affinity topology',
  status: ['Outcome of the request', { names: STATUS_NAMES }],
  errorMessage: "The server's text",
  inferredVersion: 'Protocol versions that fit the reply headers, when the handshake was not captured',
});

export const PROBLEM = catalogue.problems({
  unknownOperation: ['warning', 'not-understood', 'The operation code, or its layout, is not known'],
  unknownType: [
    'warning',
    'not-understood',
    'A type or property code is not known, so the rest of the message cannot be read',
    'fits-anything',
  ],
  unexpectedType: ['error', 'malformed', 'A value has another type than the layout requires'],
  versionInferred: [
    'info',
    'not-captured',
    'The handshake is missing, so the version was inferred from the reply header',
  ],
  layoutInferred: [
    'info',
    'not-captured',
    'The layout depends on something that was not captured, and the one that fits was taken',
  ],
  bodyUnknown: ['info', 'not-captured', 'A reply body cannot be read without its request', 'fits-anything'],
  classDefined: ['info', 'not-understood', 'Only its class knows the layout of a value'],
  noMetadata: [
    'info',
    'not-captured',
    "An object's metadata was not captured, so its fields go by position or id",
    'lacks-schema',
  ],
  unresolvedHandle: ['warning', 'not-understood', 'A handle points to no value in this message'],
  wrongHash: ['warning', 'behaviour', "An object's hash code does not match its bytes"],
  wrongSchemaId: ['warning', 'behaviour', "An object's schema id does not match its fields"],
  wrongTypeId: ['warning', 'behaviour', "A type's id is not what the default mappers make of its name"],
  wrongFieldId: ['warning', 'behaviour', "A field's id is not what the default mapper makes of its name"],
  wrongCacheId: ['warning', 'behaviour', "A cache id is a known cache's name, wrongly hashed"],
  wrongConfigurationLength: ['info', 'behaviour', "A cache configuration's length field is wrong; servers ignore it"],
  missingFeatures: ['error', 'malformed', 'A 1.7.0 handshake lacks its feature mask'],
  notesDialect: [
    'warning',
    'behaviour',
    'The layout is one that published notes describe, but real servers refuse',
    'breaks-peers',
  ],
});
