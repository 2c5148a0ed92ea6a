import type { Names } from '../engine/catalogue.ts';
import { COMPACT_KIND_NAMES } from './data/compact-schema.ts';

function numbered(names: string): Names {
  return { ...names.split(/,\s*/) };
}

export const LOGIN_STATUSES: Names = numbered(
  'authenticated, credentials failed, serialization version mismatch, not allowed in cluster',
);

export const SQL_TYPES: Names =
  numbered(`VARCHAR, BOOLEAN, TINYINT, SMALLINT, INTEGER, BIGINT, DECIMAL, REAL, DOUBLE, DATE, TIME,
  TIMESTAMP, TIMESTAMP WITH TIME ZONE, OBJECT, NULL, JSON`);

const ERROR_CODES = numbered(`undefined, array index out of bounds, array store, authentication, cache, cache loader,
  cache not exists, cache writer, caller not member, cancellation, class cast, class not found, concurrent modification,
  config mismatch, distributed object destroyed, EOF, entry processor, execution, hazelcast, instance not active, overload,
  serialization, IO, illegal argument, illegal access exception, illegal access error, illegal monitor state, illegal state,
  illegal thread state, index out of bounds, interrupted, invalid address, invalid configuration, member left,
  negative array size, no such element, not serializable, null pointer, operation timeout, partition migrating, query,
  query result size exceeded, split brain protection, reached max size, rejected execution, response already sent,
  retryable hazelcast, retryable IO, runtime, security, socket, stale sequence, target disconnected, target not member,
  timeout, topic overload, transaction, transaction not active, transaction timed out, URI syntax, UTF data format,
  unsupported operation, wrong target, XA, access control, login, unsupported callback, no data member,
  replicated map cannot be created, max message size exceeded, WAN replication queue full, assertion error, out of memory,
  stack overflow, native out of memory, service not found, stale task id, duplicate task, stale task, local member reset,
  indeterminate operation state, flake id node id out of range, target not replica, mutation disallowed, consistency lost,
  session expired, wait key cancelled, lock acquire limit reached, lock ownership lost, CP group destroyed,
  cannot replicate, leader demoted, stale append request, not leader, version mismatch, no such method error,
  no such method exception, no such field error, no such field exception, no class def found`);

const ENTRY_EVENTS: Names = {
  1: 'added',
  2: 'removed',
  4: 'updated',
  8: 'evicted',
  16: 'expired',
  32: 'all evicted',
  64: 'all cleared',
  128: 'merged',
  256: 'invalidation',
  512: 'loaded',
};
const ITEM_EVENTS: Names = { 1: 'added', 2: 'removed' };

const BY_OWNER: Readonly<Record<string, Names>> = {
  'Client.Authentication.status': LOGIN_STATUSES,
  'Client.AuthenticationCustom.status': LOGIN_STATUSES,
  'Client.Authentication.routingMode': numbered('single member, all members, multiple members'),
  'Sql.Execute.expectedResultType': numbered('any, rows, update count'),
  'SqlColumnMetadata.type': SQL_TYPES,
  'ErrorHolder.errorCode': ERROR_CODES,
  'FieldDescriptor.kind': COMPACT_KIND_NAMES,
};

/** What the numbers in a parameter stand for. The definitions give only `int` or `byte`. */
export function enumerationOf(owner: string, parameter: string): Names | undefined {
  if (parameter === 'eventType')
    return owner.endsWith('.Entry') ? ENTRY_EVENTS : owner.endsWith('.Item') ? ITEM_EVENTS : undefined;
  return BY_OWNER[`${owner}.${parameter}`];
}
