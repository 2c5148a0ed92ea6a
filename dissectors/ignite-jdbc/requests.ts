import { type Traits, traitsWith } from '../engine/message.ts';
import { murmur3 } from '../engine/murmur3.ts';
import type { Reader } from '../engine/reader.ts';
import { namesSecret } from '../engine/secrets/names.ts';
import type { Value } from '../engine/value.ts';
import { attributes } from '../ignite/values/attributes.ts';
import { DATA, TAG } from '../ignite/values/fields.ts';
import { value } from '../ignite/values/value.ts';
import { catalogue } from './fields.ts';
import {
  asTarget,
  bool,
  cursorId,
  i8,
  i32,
  i64,
  list,
  obj,
  type Step,
  schema,
  seq,
  since,
  str,
  struct,
  table,
  transactionParameters,
  txId,
  using,
  when,
} from './layout.ts';
import { RESULT } from './results.ts';
import { learnNoColumns } from './rows.ts';
import { JdbcScope } from './scope.ts';
import { metadata, platform, typeId, typeName } from './types.ts';

export interface Request {
  readonly name: string;
  readonly body: Step;
  /** The types of result that may answer it. */
  readonly results: readonly number[];
  readonly traits: Traits;
}

const F = catalogue.fields('', {
  clientInfo: "The connection's client info, as JDBC's setClientInfo gives it",
  query: 'The statement that a cursor was opened with',
});
const argumentsField = catalogue.field('arguments', 'Arguments');

const pageSize = i32('pageSize', 'Most rows in a page');
const maxRows = i32('maxRows', 'Most rows in all; 0 for no limit');
const commitsItself = bool('autoCommit', 'Whether each statement is a transaction of its own');
const autoCommit = since(7, commitsItself);
const sql = str('sql', 'The SQL statement; in a batch, null for that of the one before');
const plainArguments = list('arguments', 'Arguments', (r, s) => value(r, s, DATA.item));
const sqlArguments: Step<Value> = (r, s) =>
  r.hasSecretArguments ? r.secret(argumentsField, () => plainArguments(r, s)) : plainArguments(r, s);

/** If a message has several statements, the record shows the first. */
const statement = using(sql, (text, { message }) => {
  if (text === null || message.statement !== undefined) return;
  message.value = message.statement = text;
});

/** What follows client info, which older drivers do not send. */
function afterClientInfo(...steps: Step[]): Step {
  const rest = seq(...steps);
  const shows = (r: Reader, s: JdbcScope): boolean =>
    r.peek() === TAG.map ||
    (r.peek() === TAG.null && !r.fits((trial) => rest(trial, new JdbcScope(s.knowledge, s.context))));
  return (r, s) => {
    if (s.uses(r, 'CLIENT_INFO', () => shows(r, s))) attributes(r, s, F.clientInfo, namesSecret);
    rest(r, s);
  };
}

const execute = afterClientInfo(
  (r, s) => {
    const start = r.base + r.offset;
    schema(r, s);
    pageSize(r, s);
    maxRows(r, s);
    statement(r, s);
    s.change.run = s.knowledge.runOf(r.message.statement, murmur3(r.buffer, start, r.base + r.offset, 0));
  },
  sqlArguments,
  since(
    7,
    using(commitsItself, (isOn, _r, { change }) => {
      change.autoCommit = isOn;
    }),
  ),
  i8('statementType', ['What the statement must be', { names: { 0: 'ANY', 1: 'SELECT', 2: 'UPDATE' } }]),
  since(8, bool('wantsPartitions', 'Whether the reply is to say which partitions the statement needs')),
  when(
    (r, s) => s.uses(r, 'QUERY_TIMEOUT', () => r.remaining > 0),
    bool('explicitTimeout', 'Whether the driver watches the time itself'),
  ),
  when(
    (r, s) => s.uses(r, 'TX_AWARE_QUERIES', () => r.remaining > 0),
    using(txId, (id, r, s) => {
      s.change.txId = id;
      if (id !== 0) r.message.note({ transaction: `${id}` });
    }),
  ),
);

const batch = [
  schema,
  using(
    list('queries', 'The statements of a batch', struct('batched', 'A statement of a batch', statement, sqlArguments)),
    ({ length }, r) => r.message.note({ batchSize: length }),
  ),
  since(4, bool('endsStream', 'Whether it is the last batch of a stream')),
  autoCommit,
];
const order = using(i64('order', 'Number of a batch in its stream'), (found, _r, { change }) => {
  change.order = found;
});

const cursor = using(cursorId, (id, r, s) => {
  const { run } = s.context;
  s.change.cursor = id;
  s.change.run = run;
  if (run?.sql !== undefined) r.derived(F.query, run.sql);
});
const nextPage = using(cursor, (id, { message }, s) => {
  message.cursor = id;
  message.statement = s.context.run?.sql;
});
const closed = using(cursor, (id, r, s) => {
  r.message.note({ closes: { type: 'cursor', id } });
  learnNoColumns(r, s, id);
});
/** It also closes the cursor that the request has opened, and the driver then sends no `QRY_CLOSE`. */
const cancelled = using(i64('cancelledId', 'The request to cancel, whose reply then has the error'), (_, r, s) => {
  const { cursor: id } = s.context;
  if (id !== undefined) r.message.note({ closes: { type: 'cursor', id } });
});

const loadedBytes = [
  cursorId,
  i32('batchIndex', 'Number of a piece of the file'),
  i32('command', ['Whether the file goes on', { names: { 0: 'CONTINUE', 1: 'FINISHED_ERROR', 2: 'FINISHED_EOF' } }]),
  obj('data', 'A piece of the file'),
];
const endedTransaction = using(txId, (id, r) => r.message.note({ closes: { type: 'transaction', id: `${id}` } }));
const commit = using(bool('commit', 'Whether it commits, or rolls back'), (commits, r) => {
  r.setValue(commits);
  if (!commits) r.message.note({ rollsBack: true });
});
const tableName = asTarget(table);

function request(name: string, body: Step[], results: number[], traits: Partial<Traits> = {}): Request {
  return { name, body: seq(...body), results, traits: traitsWith(traits) };
}

export const ORDERED_BATCH = 14;
export const ABOUT_TYPES: readonly number[] = [17, 18, 19, 20];
export const CANCEL = 15;
/** Those whose body begins with the id of a cursor. */
export const CONTINUES_CURSOR: readonly number[] = [3, 4, 5];

// biome-ignore format: one row for each request
export const REQUESTS: ReadonlyMap<number, Request> = new Map([
  [2, request('QRY_EXEC', [execute], [RESULT.executed, RESULT.executedSeveral, RESULT.bulkLoad], { warmsUp: true })],
  [3, request('QRY_FETCH', [nextPage, pageSize], [RESULT.page])],
  [4, request('QRY_CLOSE', [closed], [])],
  [5, request('QRY_META', [cursor], [RESULT.columnsOfQuery])],
  [6, request('BATCH_EXEC', [afterClientInfo(...batch)], [RESULT.batch], { warmsUp: true })],
  [7, request('META_TABLES', [schema, tableName, since(8, obj('tableTypes', 'The kinds of table that are wanted'))], [RESULT.tables])],
  [8, request('META_COLUMNS', [schema, tableName, str('column', 'A pattern for columns')], [...RESULT.columns])],
  [9, request('META_INDEXES', [schema, tableName], [RESULT.indexes])],
  [10, request('META_PARAMS', [schema, using(sql, (text, r) => r.setValue(text))], [RESULT.parameters])],
  [11, request('META_PRIMARY_KEYS', [schema, tableName], [RESULT.primaryKeys])],
  [12, request('META_SCHEMAS', [schema], [RESULT.schemas])],
  [13, request('BULK_LOAD_BATCH', loadedBytes, [RESULT.executed])],
  [ORDERED_BATCH, request('BATCH_EXEC_ORDERED', [afterClientInfo(...batch, order)], [RESULT.orderedBatch], { warmsUp: true })],
  [CANCEL, request('QRY_CANCEL', [cancelled], [], { oneWay: true })],
  [16, request('CACHE_PARTITIONS', [list('cacheIds', 'Ids of caches', i32('cacheId', 'The hash of the name of a cache'))], [RESULT.partitions], { isHousekeeping: true })],
  [17, request('BINARY_TYPE_GET', [typeId], [RESULT.type], { isHousekeeping: true })],
  [18, request('BINARY_TYPE_PUT', [metadata], [RESULT.registered], { isHousekeeping: true })],
  [19, request('BINARY_TYPE_NAME_GET', [typeId, platform], [RESULT.typeName], { isHousekeeping: true })],
  [20, request('BINARY_TYPE_NAME_PUT', [typeId, platform, typeName], [RESULT.registered], { isHousekeeping: true })],
  [21, request('TX_SET_PARAMS', [transactionParameters], [])],
  [22, request('TX_END', [endedTransaction, commit], [RESULT.transactionEnded])],
]);
