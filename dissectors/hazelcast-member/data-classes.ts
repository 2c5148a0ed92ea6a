/** The classes that carry users' data: of maps, locks, queues, topics and events. */

import { asText, isObject } from '../engine/value.ts';
import { either, object } from './objects.ts';
import {
  bool,
  byte,
  data,
  entryOf,
  int,
  type Listener,
  listOf,
  long,
  name,
  type Part,
  part,
  type Read,
  text,
  uuid,
} from './parts.ts';

const asTarget: Listener = (found, { message }) => {
  if (typeof found === 'string') message.target = found;
};
const asKey: Listener = (found, r) => found === null || r.setKey(found);
const asValue: Listener = (found, r, size) => {
  if (found === null) return;
  r.setValue(found);
  r.message.valueSize = size;
};

const target = part('name', 'The map, queue or topic', name, asTarget);
const key = part('key', 'The key', data, asKey);
const value = part('value', 'The value', data, asValue);
const thread = part('threadId', "The caller's thread", long);
const expected = part('expected', 'The value that must be there', data);
const expiry = [
  part('ttl', 'Lifetime in milliseconds; -1 for that of the map', long),
  part('maxIdle', 'Longest idle time in milliseconds', long),
];
const withoutWan = part('disableWanReplication', 'Whether other clusters are not to hear of it', bool);
const processor = part('processor', 'The entry processor', object, (found, r) => {
  if (found === null) return;
  r.setValue(found);
  r.message.runs = r.message.valueType;
});

const reading = [target, key, thread];
const writing = [target, key, value, thread];

const bulkKey: Read = (r, p, field) => {
  const found = data(r, p, field);
  r.addBulkKey(found);
  return found;
};
const bulkValue: Read = (r, p, field) => {
  const start = r.offset;
  const found = data(r, p, field);
  const entry = r.message.facts?.entries?.at(-1);
  if (!entry) return found;
  entry.size = r.offset - start;
  return r.setValueOf(entry, found);
};

const entries = part('entries', 'Keys with their values', listOf(entryOf(bulkKey, bulkValue)));
const keys = part('keys', 'Keys', listOf(bulkKey));
const partitions = part('partitions', 'The partitions concerned', listOf(int));
const triggersLoader = part('triggerMapLoader', 'Whether earlier values are loaded from the store', bool);
const entriesOfEach: Part = (r, p, whole) => {
  for (const _ of Array.isArray(whole.partitions) ? whole.partitions : []) entries(r, p, whole);
};
/** A wrapper goes by the name of what it carries. */
const asOp: Listener = (found, { message }) => {
  if (isObject(found) && typeof found.$type === 'string' && /^\w+\.\w+$/.test(found.$type)) message.op = found.$type;
};

const RECORD_TYPES = { 1: 'of 4.1', 2: 'with statistics', 3: 'simple', 4: 'for LRU eviction', 5: 'for LFU eviction' };
const putBackup = [
  target,
  key,
  part('recordType', ['Which statistics the entry has', { names: RECORD_TYPES }], byte),
  value,
  part('record', "The entry's version, statistics and expiry, whose layout differs between releases", (r, _, field) =>
    r.data(r.remaining, field, (bytes, start, end) => bytes.toString('hex', start, end)),
  ),
];

const lock = [
  part(
    'namespace',
    'The service and the object whose key is locked',
    object,
    (found, r, size) => isObject(found) && asTarget(found.objectName ?? null, r, size),
  ),
  key,
  part('threadId', "The caller's thread", long, (id, { message }) => message.note({ thread: asText(id) })),
  part('leaseTime', 'Milliseconds after which the lock is given up; -1 for never', long),
  part('referenceCallId', 'Tells a repeated call from a new one', long),
  part('isClient', 'Whether the caller is a client', bool),
];
const force = part('force', 'Whether it is released whoever holds it', bool);
const lockOwner = part('ownerUuid', 'The member or the client that holds the lock', uuid);

const EVENT_TYPES = {
  1: 'ADDED',
  2: 'REMOVED',
  4: 'UPDATED',
  8: 'EVICTED',
  16: 'EXPIRED',
  32: 'EVICT_ALL',
  64: 'CLEAR_ALL',
  128: 'MERGED',
  256: 'INVALIDATION',
  512: 'LOADED',
};
const mapEvent = [
  part('source', 'The member where it happened', text),
  target,
  part('caller', 'The member whose call caused it', object),
  part('eventType', ['What happened', { names: EVENT_TYPES }], int),
];
const invalidation = [
  target,
  part('sourceUuid', 'The member or the client whose call caused it', uuid),
  part('sequence', 'Its number within the partition', long),
  part('partitionUuid', "Changes when the partition's numbers begin again", uuid),
];

// biome-ignore format: one row for each layout
export const DATA_CLASSES: readonly (readonly [names: string, parts: readonly Part[]])[] = [
  ['Map.GetOperation Map.ContainsKeyOperation Map.GetEntryViewOperation', reading],
  ['Map.PutOperation Map.SetOperation Map.PutIfAbsentOperation Map.PutTransientOperation Map.TryPutOperation', writing],
  ['Map.ReplaceOperation Map.RemoveOperation Map.TryRemoveOperation', writing],
  ['Map.PutWithExpiryOperation Map.SetWithExpiryOperation Map.PutIfAbsentWithExpiryOperation Map.PutTransientWithExpiryOperation', [...writing, ...expiry]],
  ['Map.ReplaceIfSameOperation Map.RemoveIfSameOperation', [...writing, expected]],
  ['Map.DeleteOperation Map.RemoveBackupOperation', [...writing, withoutWan]],
  ['Map.EvictOperation', [...writing, part('asyncBackup', 'Whether the caller does not wait for the backups', bool)]],
  ['Map.EvictBackupOperation', [...writing, part('unlockKey', 'Whether the key is unlocked too', bool)]],
  ['Map.EntryOperation Map.EntryBackupOperation', [...writing, processor]],
  ['Map.PutBackupOperation Map.PutTransientBackupOperation', putBackup],
  ['Map.PutAllOperation', [target, part('mapEntries', 'Keys with their values', object), triggersLoader]],
  ['Map.MapEntries', [entries]],
  ['Map.GetAllOperation Map.MapGetAllOperationFactory', [target, keys]],
  ['Map.PutAllPartitionAwareOperationFactory', [target, partitions, entriesOfEach, triggersLoader]],
  ['Spi.PartitionIteratingOperation', [part('factory', 'Makes the operation for each partition', object, asOp), partitions]],
  ['Spi.PartitionResponse', [partitions, part('results', 'One for each partition', listOf(object))]],
  ['Map.MapSizeOperation Map.SizeOperationFactory Map.IsEmptyOperationFactory Map.ClearOperationFactory Map.MapIsEmptyOperation Map.ClearOperation Queue.PollOperation Queue.PeekOperation Queue.SizeOperation', [target]],
  ['Queue.OfferOperation Topic.PublishOperation', [target, value]],
  ['Queue.OfferBackupOperation', [target, value, part('itemId', "The item's number in its queue", long)]],

  ['Spi.DistributedObjectNamespace', [part('service', 'A service', text), part('objectName', 'An object of that service', name)]],
  ['Lock.LockOperation Lock.IsLockedOperation', lock],
  ['Lock.UnlockOperation', [...lock, force]],
  ['Lock.LockBackupOperation', [...lock, lockOwner]],
  ['Lock.UnlockBackupOperation', [...lock, lockOwner, force]],

  ['Spi.EventEnvelope', [
    part('registrationId', 'Id of the listener', uuid),
    part('service', 'A service', text),
    part('event', 'The event', either, asOp),
  ]],
  ['Map.EntryEventData', [...mapEvent, key, value, part('oldValue', 'The value before', data), part('mergingValue', 'The value that was merged in', data)]],
  ['Map.MapEventData', [...mapEvent, part('entryCount', 'Entries concerned', int)]],
  ['Map.SingleNearCacheInvalidation', [...invalidation, key]],
  ['Map.BatchNearCacheInvalidation', [...invalidation, part('invalidations', 'One for each key', listOf(object), (all, { message }) => {
    if (Array.isArray(all) && all.length > 1) message.key = message.keyType = undefined;
  })]],
  ['Topic.TopicEvent', [target, part('publishTime', 'When it was published, in Unix milliseconds', long), part('publisher', 'The member that published it', object), value]],
];
