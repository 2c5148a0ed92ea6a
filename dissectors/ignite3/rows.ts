/** The operations on rows. The wire does not tell a record view from a key-value view, so a row is split by its schema. */

import type { Field } from '../engine/catalogue.ts';
import type { Effect } from '../engine/message.ts';
import type { Reader } from '../engine/reader.ts';
import type { Value } from '../engine/value.ts';
import { catalogue } from './fields.ts';
import { asValue, bool, ext, list, op, type Step, seq, unnamed } from './layout.ts';
import { count } from './msgpack.ts';
import { type Scope, subject } from './scope.ts';
import { partition, schemaVersion, table } from './tables.ts';
import { transaction, transactionOutcome } from './transactions.ts';
import { Row, row, whole } from './tuples.ts';

const F = catalogue.fields('', {
  row: 'A row',
  key: 'The key columns of a row',
  expected: 'The row that must be there',
  entries: ['Rows or keys', { shape: 'list' }],
  entry: 'A row or a key, with the columns that it leaves unset',
});

interface Parts {
  /** The row as it is on the wire. */
  readonly found: Row | Value[] | null;
  readonly size: number;
  /** The one key column, or an object of several. */
  readonly key: Value | undefined;
  readonly keyType: string | undefined;
  /** The other columns. */
  readonly value: Value | undefined;
}

const unsetColumns = ext('unset', 'Places of the columns that are left to their defaults');

/** The version that the rows after it have. */
function rowSchema(r: Reader, s: Scope): void {
  const about = subject.schema(s.memo.tableId, schemaVersion(r, s));
  s.schema = s.knowledge.schemas.get(about);
  if (!s.schema && s.memo.tableId !== undefined) r.message.noteMissingName(about);
}

function parts(r: Reader, { schema }: Scope, field: Field, unset?: Value): Parts {
  const start = r.offset;
  const isKey = field === F.key;
  const layout = isKey ? schema?.ofKey : schema?.ofRow;
  const found = row(r, field, layout?.columns, unset);
  const size = r.offset - start;
  if (!layout || !(found instanceof Row))
    return {
      found,
      size,
      key: isKey ? whole(found) : undefined,
      keyType: undefined,
      value: isKey ? undefined : whole(found),
    };
  const value = isKey ? undefined : found.pick(layout.others);
  if (layout.key.length !== 1) return { found, size, key: found.pick(layout.key), keyType: undefined, value };
  const place = layout.key[0] as number;
  return { found, size, key: found.values[place], keyType: found.typeAt(place), value };
}

const sent = (r: Reader, s: Scope, field: Field): Parts => parts(r, s, field, unsetColumns(r, s));

/** The one row that a message is about. */
function adopt({ key, keyType, value, size }: Parts, { message }: Reader): void {
  if (message.kind === 'request' && key !== undefined) {
    message.key = key;
    message.keyType = keyType;
  }
  if (value === undefined) return;
  message.value = value;
  message.valueSize = size;
}

/** `fieldAt` says whether the item at an index is a row or only a key. */
function several(r: Reader, s: Scope, fieldAt: (index: number) => Field, ofKeys?: Effect): void {
  r.open(F.entries);
  for (let index = 0, all = count(r); index < all; index++) {
    r.open(F.entry);
    const { key, keyType, value, size } = sent(r, s, fieldAt(index));
    r.close();
    if (key === undefined) {
      if (value !== undefined) r.message.noteItem({ value });
      continue;
    }
    const entry = r.message.noteEntry(key, keyType, r.offset);
    if (value === undefined) entry.effect = ofKeys;
    else Object.assign(entry, { value, size });
  }
  r.close();
}

const theRow: Step = (r, s) => adopt(sent(r, s, F.row), r);
const theKey: Step = (r, s) => adopt(sent(r, s, F.key), r);

/** The key that decides where a job runs. */
export const routingKey = seq(rowSchema, theKey);

function header(r: Reader, s: Scope): void {
  table(r, s);
  transaction(r, s);
  rowSchema(r, s);
}

const oneRow = [header, theRow];
const oneKey = [header, theKey];
const reads: Step = (_r, { memo }) => {
  memo.isUnacknowledged = true;
};
const oldAndNew: Step[] = [header, (r, s) => r.group(F.entry, () => sent(r, s, F.expected)), theRow];
const manyRows: Step[] = [header, (r, s) => several(r, s, () => F.row)];
const manyKeys: Step[] = [header, (r, s) => several(r, s, () => F.key)];

const done = [transactionOutcome, schemaVersion];
const whether = [...done, asValue(bool('result', 'The result'))];
const whetherDone: Step[] = [...whether, ({ message }) => message.value || message.note({ declined: 'condition' })];
function foundRow(r: Reader, s: Scope): void {
  transactionOutcome(r, s);
  rowSchema(r, s);
  const all = parts(r, s, F.row);
  if (all.found === null && r.message.traits.lookup) r.message.status = 'miss';
  else adopt(all, r);
}

const isThere = bool('found', ['Whether a row follows', { shape: 'framing' }]);
const rowList = (item: Step<Value>): Step[] => [transactionOutcome, rowSchema, asValue(list('rows', 'Rows', item))];
const listed =
  (field: Field): Step<Value> =>
  (r, s) => {
    const { found, key, keyType, value } = parts(r, s, field);
    r.message.noteItem({ key, keyType, keyEnd: r.offset, value });
    return whole(found);
  };
const listedRow = listed(F.row);
const foundRows = rowList((r, s) => (isThere(r, s) ? listedRow(r, s) : null));
const skippedRows = rowList(listedRow);
const skippedKeys = rowList(listed(F.key));

const deletions = ext('deleted', 'Places of the items that are keys to delete');
const streamed: Step = (r, s) => {
  const places = deletions(r, s);
  const deleted = new Set(Array.isArray(places) ? places : []);
  rowSchema(r, s);
  several(r, s, (index) => (deleted.has(index) ? F.key : F.row), 'remove');
};

// biome-ignore format: one row for each operation
export const ROW_OPERATIONS = [
  op(10, 'TUPLE_UPSERT', oneRow, done, { effect: 'write' }),
  op(12, 'TUPLE_GET', [...oneKey, reads], [foundRow], { lookup: true, bulkForm: 'TUPLE_GET_ALL' }),
  op(13, 'TUPLE_UPSERT_ALL', manyRows, done, { effect: 'write' }),
  op(15, 'TUPLE_GET_ALL', [...manyKeys, reads], foundRows, { readsOnly: true, effect: 'read' }),
  op(16, 'TUPLE_GET_AND_UPSERT', oneRow, [foundRow], { effect: 'write', answers: 'previous' }),
  op(18, 'TUPLE_INSERT', oneRow, whetherDone, { effect: 'write' }),
  op(20, 'TUPLE_INSERT_ALL', manyRows, skippedRows, { effect: 'write', answers: 'skipped' }),
  op(22, 'TUPLE_REPLACE', oneRow, whetherDone, { effect: 'write' }),
  op(24, 'TUPLE_REPLACE_EXACT', oldAndNew, whetherDone, { effect: 'write' }),
  op(26, 'TUPLE_GET_AND_REPLACE', oneRow, [foundRow], { effect: 'replace', answers: 'previous' }),
  op(28, 'TUPLE_DELETE', oneKey, whether, { effect: 'remove' }),
  op(29, 'TUPLE_DELETE_ALL', manyKeys, skippedKeys, { effect: 'remove' }),
  op(30, 'TUPLE_DELETE_EXACT', oneRow, whetherDone, { effect: 'remove' }),
  op(31, 'TUPLE_DELETE_ALL_EXACT', manyRows, skippedRows, { effect: 'remove', answers: 'skipped' }),
  op(32, 'TUPLE_GET_AND_DELETE', oneKey, [foundRow], { effect: 'remove', answers: 'previous' }),
  op(33, 'TUPLE_CONTAINS_KEY', [...oneKey, reads], whether, { readsOnly: true, testsKeys: true }),
  op(67, 'TUPLE_CONTAINS_ALL_KEYS', [...manyKeys, reads], whether, { readsOnly: true, testsKeys: true }),
  op(62, 'STREAMER_BATCH_SEND', [table, partition, streamed], [schemaVersion], { effect: 'write' }),
  op(66, 'STREAMER_WITH_RECEIVER_BATCH_SEND', [table, partition, unnamed], [unnamed], { runsCode: true }),
];
