import { COMMON } from '../../engine/common.ts';
import { type BulkItem, type Effect, type Traits, traitsWith } from '../../engine/message.ts';
import type { Reader } from '../../engine/reader.ts';
import type { Value } from '../../engine/value.ts';
import { catalogue, PROBLEM } from '../fields.ts';
import type { Scope } from '../scope.ts';
import { DATA, TAG } from '../values/fields.ts';
import { string } from '../values/typed.ts';
import { namedValues, value } from '../values/value.ts';
import { asValue, bool, gated, i8, i32, i64, list, obj, op, type Step, seq, str, struct, using } from './layout.ts';
import {
  args,
  filter,
  firstPageEnd,
  H,
  issuedResource,
  item,
  laterPageEnd,
  listener,
  nextPage,
  pageSize,
  rememberCache,
  timeout,
} from './shared.ts';

const F = catalogue.fields('', {
  sql: 'The SQL statement',
  columnCount: 'Number of columns',
  columns: ['Names of the columns', { shape: 'list' }],
  column: 'Name of a column',
  rows: ['Rows of an SQL result', { shape: 'list' }],
  row: 'A row of an SQL result',
  cell: 'A value in a row',
  partitions: ['Partitions', { shape: 'list' }],
  criteriaMarker: ['1 if criteria follow, 101 if there are none', { shape: 'framing' }],
});

const local = bool('local', 'Whether only this node is queried');
const partition = i32('partition', 'A partition; -1 for all');
const distributedJoins = bool('distributedJoins', 'Whether joins may cross nodes');
const replicatedOnly = bool('replicatedOnly', 'Whether all tables are replicated');
const valueType = str('valueType', 'Type of the values to query');
const entryFilter = filter('filter', 'Code that the server runs on each entry');

const sql = asValue((r, s) => {
  const text = string(r, F.sql);
  s.remember(r, { sql: text ?? undefined });
  r.message.statement = text ?? undefined;
  return text;
});

const argumentsField = catalogue.field('arguments', 'Arguments');
const sqlArguments: Step = (r, s) => (r.hasSecretArguments ? r.secret(argumentsField, () => args(r, s)) : args(r, s));

const chosenPartitions: Step = (r, s) =>
  r.group(F.partitions, () => {
    const count = r.i32(DATA.count);
    for (let left = count === -1 ? 0 : r.checkCount(count, 4); left > 0; left--) partition(r, s);
  });

const fieldsQuery = seq(
  str('schema', 'Default SQL schema'),
  pageSize,
  i32('maxRows', 'Most rows in all; -1 for no limit'),
  sql,
  sqlArguments,
  i8('statementType', ['What the statement must be', { names: { 0: 'ANY', 1: 'SELECT', 2: 'UPDATE' } }]),
  distributedJoins,
  local,
  replicatedOnly,
  bool('enforceJoinOrder', 'Whether tables are joined in the order written'),
  bool('collocated', 'Whether grouped rows are on one node'),
  bool('lazy', 'Whether rows are made only as they are fetched'),
  timeout,
  using(bool('includeNames', 'Whether the reply names the columns'), (includesNames, r, s) =>
    s.remember(r, { includesNames }),
  ),
  gated('QRY_PARTITIONS_BATCH_SIZE', chosenPartitions, i32('updateBatchSize', 'Rows that an update changes at once')),
  gated('QRY_INITIATOR_ID', str('initiatorId', 'Who started the query')),
);

const columns: Step = (r, s) => {
  const columnCount = r.i32(F.columnCount);
  if (columnCount < 0) r.failLast(COMMON.badLength, 'the column count is negative', 4);
  s.remember(r, { columnCount });
  // The row count of a result without names could begin with 09 too, so the request has the say where it was seen.
  if (!(s.query?.includesNames ?? !r.fits((trial) => firstRows(trial, s.fork())))) return;
  r.open(F.columns);
  s.remember(r, { columnNames: r.repeat(r.checkCount(columnCount), () => string(r, F.column) ?? '') });
  r.close();
};

function rows(r: Reader, s: Scope): Value[] {
  r.open(F.rows);
  const count = r.count(DATA.count, s.query?.columnCount || 1);
  const width = s.query?.columnCount ?? inferWidth(r, s, count);
  const found = r.repeat(count, () => row(r, s, width));
  r.close();
  return found;
}

function row(r: Reader, s: Scope, width: number): Value {
  const names = s.query?.columnNames;
  r.open(F.row);
  if (!names) return r.close(r.repeat(width, () => value(r, s, F.cell)));
  return r.close(namedValues(r, s, names, F.cell));
}

function inferWidth(r: Reader, s: Scope, rowCount: number): number {
  if (rowCount === 0) return 0;
  let cells = 0;
  r.fits((trial) => {
    for (const scope = s.fork(); trial.remaining > 1; cells++) value(trial, scope, F.cell);
  });
  const width = Math.ceil(cells / rowCount);
  r.flagLast(
    PROBLEM.layoutInferred,
    `the cursor's start was not captured; ${cells} values in ${rowCount} rows make ${width} columns`,
    4,
  );
  return width;
}

const firstRows = seq(asValue(rows), firstPageEnd);
const foundEntry: Step<Value> = (r, s) => {
  r.open(DATA.entry);
  const key = value(r, s, DATA.key);
  const listed = r.listKey(key);
  listed.effect = 'read';
  return r.close(r.entry(key, () => r.setValueOf(listed, value(r, s, DATA.value))));
};
const page = asValue(list('entries', 'Keys with their values', foundEntry));
const firstPage = [issuedResource, page, firstPageEnd];
const laterPage = [page, laterPageEnd];

const range = seq(
  bool('criterion.lowerInclusive', 'Whether the lower bound matches'),
  bool('criterion.upperInclusive', 'Whether the upper bound matches'),
  bool('criterion.lowerNull', 'Whether the lower bound is the value null'),
  bool('criterion.upperNull', 'Whether the upper bound is the value null'),
  obj('criterion.lower', 'Lower bound'),
  obj('criterion.upper', 'Upper bound'),
);
const CRITERION_LAYOUTS = [range, list('criterion.values', 'Values that match', item)];
const criterionKind = i8('criterion.kind', ['Kind of criterion', { names: { 0: 'range', 1: 'in' } }]);
const criterionField = str('criterion.field', 'The indexed field');
const criterion = struct('criterion', 'A condition on an indexed field', (r, s) => {
  const kind = criterionKind(r, s);
  const layout =
    CRITERION_LAYOUTS[kind] ??
    r.failLast(PROBLEM.unknownType, `criterion kind ${kind} is not known, so the rest is not read`, 1);
  criterionField(r, s);
  layout(r, s);
});
const criteriaList = list('criteria', 'Conditions on indexed fields', criterion);
const criteria: Step = (r, s) => r.u8(F.criteriaMarker) === TAG.null || criteriaList(r, s);

const indexQuery = seq(
  pageSize,
  local,
  partition,
  gated('INDEX_QUERY_LIMIT', i32('limit', 'Most entries in all; 0 for no limit')),
  using(valueType, (type, r, s) => nameQuery(r, s, `index query of ${type}`)),
  str('indexName', "The index's name"),
  criteria,
  entryFilter,
);

const continuousQuery = seq(
  pageSize,
  i64('interval', 'Milliseconds that the server may collect events for'),
  bool('includeExpired', 'Whether expiry is reported'),
  entryFilter,
);

const eventField = catalogue.field('event', 'A change to an entry');
const eventKey = obj('event.key', "The entry's key");
const oldValue = obj('event.oldValue', 'The value before');
const newValue = obj('event.value', 'The value after');
const eventType = i8('event.type', [
  'What happened',
  { names: { 0: 'created', 1: 'updated', 2: 'removed', 3: 'expired' } },
]);
const EVENT_EFFECTS: readonly Effect[] = ['write', 'write', 'remove', 'remove'];
const event: Step<BulkItem> = (r, s) => {
  r.open(eventField);
  const found = r.listKey(eventKey(r, s));
  oldValue(r, s);
  r.setValueOf(found, newValue(r, s));
  found.effect = EVENT_EFFECTS[eventType(r, s)];
  r.close();
  return found;
};
const events = using(list('events', 'Changes to entries', event), (all, { message }) => {
  const { key, keyType, keyForm, value, valueType, effect } = all[0] ?? {};
  if (all.length === 1)
    Object.assign(message, { key, keyType, keyForm, value, valueType }).note({ effect, items: undefined });
  else message.note({ eventKeys: all.length });
});

const SCANS_ALL: Traits = traitsWith({ scans: 'all' });

function nameQuery(r: Reader, s: Scope, filter: string): void {
  s.remember(r, { filter });
  r.message.statement = filter;
}

const scanFilter = using(entryFilter, (found, r, s) => {
  if (found === null) r.message.traits = SCANS_ALL;
  else nameQuery(r, s, `scan with ${r.typeOf(found)}`);
});

const scanQuery = seq(scanFilter, pageSize, partition, local);
const entryQuery = seq(valueType, sql, sqlArguments, distributedJoins, local, replicatedOnly, pageSize, timeout);
const cache = seq(H, rememberCache);

// biome-ignore format: one row for each operation
export const QUERY_OPERATIONS = [
  op(2000, 'QUERY_SCAN', [cache, scanQuery], firstPage),
  op(2001, 'QUERY_SCAN_CURSOR_GET_PAGE', [nextPage], laterPage),
  op(2002, 'QUERY_SQL', [cache, entryQuery], firstPage, { warmsUp: true }),
  op(2003, 'QUERY_SQL_CURSOR_GET_PAGE', [nextPage], laterPage),
  op(2004, 'QUERY_SQL_FIELDS', [cache, fieldsQuery], [issuedResource, columns, firstRows], { varies: true, warmsUp: true }),
  op(2005, 'QUERY_SQL_FIELDS_CURSOR_GET_PAGE', [nextPage], [asValue(rows), laterPageEnd]),
  op(2006, 'QUERY_CONTINUOUS', [cache, continuousQuery], [listener]),
  op(2007, 'QUERY_CONTINUOUS_EVENT_NOTIFICATION', undefined, [events]),
  op(2008, 'QUERY_INDEX', [cache, indexQuery], firstPage, { varies: true }),
  op(2009, 'QUERY_INDEX_CURSOR_GET_PAGE', [nextPage], laterPage),
];
