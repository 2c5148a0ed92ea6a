import { Catalogue } from '../engine/catalogue.ts';
import { DISCLOSURES } from './disclosures.ts';

export const catalogue = new Catalogue('ignite-jdbc', DISCLOSURES);

export const STATUS_NAMES: Readonly<Record<number, string>> = {
  0: 'SUCCESS',
  1: 'UNKNOWN',
  1001: 'PARSING',
  1002: 'UNSUPPORTED_OPERATION',
  2001: 'UNEXPECTED_OPERATION',
  2002: 'UNEXPECTED_ELEMENT_TYPE',
  2003: 'KEY_UPDATE',
  3001: 'TABLE_NOT_FOUND',
  3002: 'NULL_TABLE_DESCRIPTOR',
  3003: 'STMT_TYPE_MISMATCH',
  3004: 'TABLE_DROP_FAILED',
  3005: 'INDEX_ALREADY_EXISTS',
  3006: 'INDEX_NOT_FOUND',
  3007: 'TABLE_ALREADY_EXISTS',
  3008: 'COLUMN_NOT_FOUND',
  3009: 'COLUMN_ALREADY_EXISTS',
  3013: 'CONVERSION_FAILED',
  3014: 'QUERY_CANCELED',
  3015: 'SCHEMA_NOT_FOUND',
  3016: 'DB_UNRECOVERABLE_ERROR',
  3017: 'VIEW_ALREADY_EXISTS',
  3018: 'VIEW_NOT_FOUND',
  3019: 'INVALID_SCHEMA',
  4001: 'DUPLICATE_KEY',
  4002: 'CONCURRENT_UPDATE',
  4003: 'NULL_KEY',
  4004: 'NULL_VALUE',
  4005: 'ENTRY_PROCESSING',
  4006: 'CACHE_NOT_FOUND',
  4007: 'TOO_LONG_KEY',
  4008: 'TOO_LONG_VALUE',
  4009: 'VALUE_SCALE_OUT_OF_RANGE',
  4010: 'KEY_SCALE_OUT_OF_RANGE',
  4011: 'CLUSTER_READ_ONLY_MODE_ENABLED',
  5006: 'FIELD_TYPE_MISMATCH',
};

export const HEADER = catalogue.fields('', {
  length: 'Bytes after this field',
  type: 'The kind of request',
  requestId: 'Number of the request. Replies do not repeat it, and come in order',
  status: ['Outcome of the request', { names: STATUS_NAMES }],
  errorMessage: "The server's text",
  hasResult: ['Whether a result follows', { shape: 'framing' }],
  resultType: 'The kind of result, numbered apart from requests',
  inTransaction: 'Whether the connection is in a transaction; always false in later releases',
  topologyChanged: 'Whether a topology version follows',
  topologyVersion: 'Version of the affinity topology',
  minorTopologyVersion: 'Minor version of the affinity topology',
});

export const PROBLEM = catalogue.problems({
  unknownType: ['warning', 'not-understood', 'The type of a request, a result or a part of one is not known'],
  layoutInferred: ['info', 'not-captured', 'The handshake is missing, so a feature was inferred from the bytes'],
  wrongRowWidth: ['info', 'not-understood', 'A row has more or fewer values than its query has columns'],
});
