import type { Reader } from '../engine/reader.ts';
import type { Value } from '../engine/value.ts';
import { catalogue } from './fields.ts';
import {
  any,
  asValue,
  bool,
  ifMore,
  int,
  list,
  long,
  op,
  type Step,
  seq,
  stamp,
  str,
  struct,
  using,
  when,
} from './layout.ts';
import { count, isNext } from './msgpack.ts';
import type { Scope } from './scope.ts';
import {
  columnField,
  columnName,
  columnType,
  laterProperty,
  nullable,
  precision,
  propertyCount,
  scale,
} from './tables.ts';
import { transaction, transactionOutcome } from './transactions.ts';
import { type Column, row, typedValues, whole } from './tuples.ts';

const F = catalogue.fields('', {
  arguments: 'Arguments',
  argumentValues: 'The tuple that holds them',
  batch: 'The arguments of each run',
  rows: ['Rows', { shape: 'list' }],
  row: 'A row',
  query: 'The statement that a cursor was opened with',
});

const schema = str('schema', 'An SQL schema');
const properties = seq(
  schema,
  int('pageSize', 'Most rows in a page'),
  long('timeout', 'Timeout in milliseconds; 0 for none'),
  long('idleTimeout', 'Unused'),
  str('timeZone', "The session's time zone"),
  int('propertyCount', ['Number of further properties, which servers ignore', { shape: 'framing' }]),
  any('properties', ['Those properties', { shape: 'framing' }]),
);
const sqlText = asValue(str('sql', 'The SQL statement'));
const sql = using(sqlText, (_, r, s) => {
  const { message } = r;
  message.statement = typeof message.value === 'string' ? message.value : undefined;
  s.memo.sql = message.statement;
});

function maskable(field: typeof F.arguments, read: (r: Reader, s: Scope) => Value): Step {
  return (r, s) => {
    const group = (): Value => {
      r.open(field);
      return r.close(read(r, s));
    };
    return r.hasSecretArguments ? r.secret(field, group) : group();
  };
}

const sqlArguments = maskable(F.arguments, (r) => {
  const all = count(r);
  return all === 0 ? [] : typedValues(r, F.argumentValues, all);
});
const width = int('batchWidth', ['Arguments of each run; nil for no batch', { shape: 'framing' }]);
const isLastPage = bool('batchIsLast', ['Unused', { shape: 'framing' }]);
const batchArguments = maskable(F.batch, (r, s) => {
  const each = width(r, s);
  if (each === null) return [];
  const runs = count(r);
  r.message.note({ batchSize: runs });
  isLastPage(r, s);
  return r.repeat(runs, () => typedValues(r, F.argumentValues, each));
});
const seenTime = stamp('observableTime', 'What the client has seen by now, as a hybrid timestamp');

/** Each of the two flags is there only if a feature was agreed on, which their types show. */
const execute = [
  when(
    (r) => isNext(r, 'bool'),
    using(bool('wantsAcknowledgement', 'Whether a notification is to confirm a direct write'), (wanted, _r, s) => {
      s.memo.hasDirectTransactions = true;
      s.memo.isUnacknowledged = !wanted;
    }),
  ),
  transaction,
  properties,
  sql,
  sqlArguments,
  seenTime,
  ifMore(
    using(
      bool('wantsPartitions', 'Whether the reply is to say which arguments decide the partition'),
      (wanted, _r, s) => {
        s.memo.wantsPartitions = wanted === true;
      },
    ),
  ),
];

const hasOrigin = bool('column.hasOrigin', ['Whether it is a column of a table', { shape: 'framing' }]);
const origin = [
  str('column.origin', 'Its name in its table, if that is another'),
  any('column.schema', "Its table's SQL schema, or the place of a column with the same"),
  any('column.table', 'Its table, or the place of a column with the same'),
];
const PROPERTIES_WITHOUT_ORIGIN = 6;

const columns = list('columns', 'Columns', (r, s): Column => {
  r.open(columnField);
  let left = r.checkCount(propertyCount(r, s) ?? 0) - PROPERTIES_WITHOUT_ORIGIN;
  const name = columnName(r, s) ?? '';
  nullable(r, s);
  const column = { name, type: columnType(r, s) ?? 0, scale: scale(r, s) ?? 0 };
  precision(r, s);
  if (hasOrigin(r, s)) left -= origin.map((part) => part(r, s)).length;
  for (; left > 0; left--) laterProperty(r, s);
  r.close();
  return column;
});

const page = asValue((r, s) => {
  r.open(F.rows);
  const found = r.repeat(count(r), () => whole(row(r, F.row, s.memo.columns)));
  r.close();
  return found;
});

const cursorId = long('cursorId', 'Id of a cursor; nil if no page follows');
const hasRows = bool('hasRows', 'Whether the statement gives rows');
const more = bool('more', 'Whether further pages follow; if not, the server closes the cursor');
const wasApplied = bool('applied', 'Whether a conditional statement, such as CREATE TABLE IF NOT EXISTS, did anything');
const affectedRows = long('affectedRows', 'Rows that the statement changed; -1 for another kind of statement');
const numbers = (path: string, description: string): Step =>
  list(path, description, int('routing.number', 'One of them'));
const routingDetails = seq(
  numbers('routing.arguments', 'Places of the arguments that decide the partition'),
  numbers('routing.hashes', 'Hashes of the constants that do'),
  when(
    (_r, s) => s.memo.hasDirectTransactions === true,
    int('routing.directMode', 'Whether a transaction may send it to that node'),
  ),
);
const routing = struct(
  'routing',
  'How to find the node for this statement',
  using(
    int('routing.tableId', 'Id of the table; nil if there is no way'),
    (id, r, s) => id === null || routingDetails(r, s),
  ),
);

const result: Step = (r, s) => {
  const cursor = cursorId(r, s);
  const givesRows = hasRows(r, s);
  more(r, s);
  const applied = wasApplied(r, s);
  const affected = affectedRows(r, s);
  r.setValue(affected === '-1' ? applied : affected);
  s.memo.columns = columns(r, s);
  if (cursor !== null) r.message.note({ opens: { type: 'cursor', id: cursor } });
  if (s.memo.wantsPartitions) routing(r, s);
  if (givesRows) page(r, s);
};

const knownCursor = using(cursorId, (id, r, s) => {
  s.memo.cursor = id ?? undefined;
  if (s.memo.sql !== undefined) r.derived(F.query, s.memo.sql);
});
const nextPage = using(knownCursor, (id, { message }, s) => {
  message.cursor = id ?? undefined;
  message.statement = s.memo.sql;
});
const closesCursor: Step = (r, { memo: { cursor: id } }) =>
  id === undefined || r.message.note({ closes: { type: 'cursor', id } });
const lastPage = using(more, (continues, r, s) => continues || closesCursor(r, s));

const updateCount = long('updateCount', 'Rows that one run changed');
export const updateCounts = list('updateCounts', 'Rows that each run changed', updateCount);
const parameters = list(
  'parameters',
  "A statement's parameters",
  struct('parameter', 'A parameter', nullable, columnType, scale, precision),
);
const columnNames = asValue((r, s) => columns(r, s).map(({ name }) => name));

// biome-ignore format: one row for each operation
export const SQL_OPERATIONS = [
  op(50, 'SQL_EXEC', execute, [transactionOutcome, result], { warmsUp: true }),
  op(51, 'SQL_CURSOR_NEXT_PAGE', [nextPage], [page, lastPage]),
  op(52, 'SQL_CURSOR_CLOSE', [knownCursor, closesCursor], []),
  op(56, 'SQL_EXEC_SCRIPT', [properties, sql, sqlArguments, seenTime], [], { warmsUp: true }),
  op(57, 'SQL_QUERY_META', [transaction, schema, sqlText], [parameters, columnNames]),
  op(63, 'SQL_EXEC_BATCH', [transaction, properties, sql, batchArguments, seenTime], [cursorId, hasRows, more, wasApplied, asValue(updateCounts)], { warmsUp: true }),
  op(70, 'OPERATION_CANCEL', [long('cancelledId', 'The request to cancel')], []),
];
