/** Which parameters hold the keys and values of a bulk message, and what events say of them. */

import type { BulkItem, Effect } from '../engine/message.ts';
import type { Reader } from '../engine/reader.ts';
import type { Value } from '../engine/value.ts';
import type { Parameter } from './table/table.ts';

type Note = (found: Value, r: Reader) => unknown;

/** Added, removed, updated, evicted, expired, all evicted, all cleared, merged and loaded. */
// biome-ignore format: a table
export const ENTRY_EFFECTS: Readonly<Record<number, Effect>> = { 1: 'write', 2: 'remove', 4: 'write', 8: 'remove', 16: 'remove', 32: 'clear', 64: 'clear', 128: 'change', 512: 'write' };
/** Created, updated, removed, expired and evicted. */
const CACHE_EFFECTS: Readonly<Record<number, Effect>> = {
  1: 'write',
  2: 'write',
  3: 'remove',
  4: 'remove',
  5: 'remove',
};

const VALUE_LISTS = ['response', 'results', 'dataList', 'valueList', 'values', 'items', 'messages'];

const key: Note = (found, r) => (r.message.kind === 'request' ? r.addBulkKey(found) : r.listKey(found));
const value: Note = (found, r) => r.message.noteItem({ value: found, valueType: r.typeOf(found) });

/** For a list of keys or of values: what notes each of them. */
export function itemNote(op: string, { name, type }: Parameter): Note | undefined {
  if (type !== 'List_Data' && type !== 'ListCN_Data') return undefined;
  if (name === 'keys' || (name === 'response' && /\.KeySet|\.PublisherCreate$/.test(op))) return key;
  return VALUE_LISTS.includes(name) ? value : undefined;
}

type Fill = (item: BulkItem, found: Value, r: Reader) => unknown;

const itsKey: Fill = (item, found, r) =>
  found === null ||
  Object.assign(item, { key: found, keyType: r.typeOf(found), keyForm: r.formOf(found), keyEnd: r.offset });
const itsValue: Fill = (item, found, r) => found === null || r.setValueOf(item, found);
const itsEffect =
  (effects: typeof ENTRY_EFFECTS): Fill =>
  (item, found) =>
    Object.assign(item, { effect: effects[Number(found)] });

/** The custom types that stand for one entry, with the fields that fill it in. */
export const ENTRY_TYPES: Readonly<Record<string, Readonly<Record<string, Fill>>>> = {
  SimpleEntryView: { key: itsKey, value: itsValue },
  ReplicatedMapEntryViewHolder: { key: itsKey, value: itsValue },
  CacheEventData: { dataKey: itsKey, dataValue: itsValue, cacheEventType: itsEffect(CACHE_EFFECTS) },
  QueryCacheEventData: { dataKey: itsKey, dataNewValue: itsValue, eventType: itsEffect(ENTRY_EFFECTS) },
};
