import type { Reader } from '../engine/reader.ts';
import { asText, type Value } from '../engine/value.ts';
import { catalogue, PROBLEM } from './fields.ts';
import {
  asValue,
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
  txId,
  using,
  uuid,
  when,
} from './layout.ts';
import { learnColumns, rows } from './rows.ts';
import type { JdbcScope } from './scope.ts';
import { metadata, typeName } from './types.ts';

export const RESULT = {
  executed: 2,
  page: 3,
  columnsOfQuery: 5,
  batch: 6,
  tables: 7,
  /** Each version adds to a column. */
  columns: [8, 14, 15, 17],
  indexes: 9,
  parameters: 10,
  primaryKeys: 11,
  schemas: 12,
  executedSeveral: 13,
  bulkLoad: 16,
  orderedBatch: 18,
  partitions: 19,
  registered: 20,
  type: 21,
  typeName: 22,
  transactionEnded: 24,
} as const;

/** What a reply ends with: two flags, and perhaps a topology version. */
const TRAILER_SIZES = [2, 14];

const isQuery = bool('isQuery', 'Whether the statement gives rows');
const isLast = bool('last', 'Whether this is the last page');
const updateCount = i64('updateCount', 'Rows that the statement changed');
const requestId = i64('requestId', 'Number of the request');
const partition = i32('partition', 'A partition');

/** A list whose items each give one value, which together are the message's. */
function named(path: string, description: string, item: string, read: (r: Reader, s: JdbcScope) => Value): Step {
  const field = catalogue.field(item, `One of ${path}`);
  return asValue(
    list(path, description, (r, s) => {
      r.open(field);
      const found = read(r, s);
      r.close();
      return found;
    }),
  );
}

/** Reads all steps, and gives what the one at `index` read. */
function pick(index: number, ...steps: Step[]): Step<Value> {
  return (r, s) => steps.map((step) => step(r, s))[index] as Value;
}

const nodeField = catalogue.field('partitionNode', 'A rule for the partitions that a statement needs');
const nodeKind = i8('partitionNode.kind', [
  'Kind of rule',
  { names: { 1: 'composite', 2: 'constant', 3: 'group', 4: 'parameter' } },
]);
const partitionNode: Step = (r, s) =>
  r.group(nodeField, () => {
    const kind = nodeKind(r, s);
    (NODES[kind] ?? r.failLast(PROBLEM.unknownType, `a partition rule of kind ${kind} is not known`, 1))(r, s);
  });
const NODES: Readonly<Record<number, Step>> = {
  1: seq(
    i32('partitionNode.operator', ['How two rules combine', { names: { 0: 'AND', 1: 'OR' } }]),
    partitionNode,
    partitionNode,
  ),
  2: partition,
  3: list('partitionNode.members', 'Rules of which any may hold', partitionNode),
  4: seq(
    i32('partitionNode.argument', 'Position of the argument that decides'),
    i32('partitionNode.argumentType', 'Its type'),
  ),
};
const hasPartitions = bool('hasPartitions', [
  'Whether the partitions that the statement needs follow',
  { shape: 'framing' },
]);
const neededPartitions = when(
  // Servers from 2.8 on write the flag in the older protocols too.
  (r, s) => (s.since(8) || r.remaining > 0) && hasPartitions(r, s),
  struct(
    'neededPartitions',
    'The partitions that a statement needs',
    partitionNode,
    str('cache', 'The cache that holds the table'),
    i32('partitionCount', 'Its partitions'),
    i64('topologyVersion', 'Version of the affinity topology'),
    i32('minorTopologyVersion', 'Minor version of the affinity topology'),
  ),
);

const transaction = when(
  (r, s) => s.uses(r, 'TX_AWARE_QUERIES', () => TRAILER_SIZES.includes(r.remaining - 4)),
  using(txId, (id, r, s) => {
    // With auto-commit the reply has an id too, but of a transaction that is already over.
    if (id !== 0 && s.context.txId === 0 && !s.context.autoCommit)
      r.message.note({ opens: { type: 'transaction', id: `${id}` } });
  }),
);

/** Reads whether a page is the last. Without the handshake, nothing shows that its cursor is kept after that. */
function endsCursor(r: Reader, s: JdbcScope, id: string | undefined): boolean {
  if (!isLast(r, s)) return false;
  s.change.finished = id;
  return !s.context.agreement?.keepsCursors;
}

const executed: Step = (r, s) => {
  const { run } = s.context;
  const id = cursorId(r, s);
  if (!isQuery(r, s)) return r.setValue(updateCount(r, s));
  if (run) s.change.cursors = [[id, run]];
  if (!endsCursor(r, s, id)) r.message.note({ opens: { type: 'cursor', id } });
  return rows(r, s, id, run);
};

const resultField = catalogue.field('result', 'The result of one of several statements');
const results = list('results', 'One for each statement', (r, s) => {
  r.open(resultField);
  const found = { hasRows: isQuery(r, s), count: updateCount(r, s), id: cursorId(r, s) };
  r.close();
  return found;
});
const executedSeveral: Step = (r, s) => {
  const all = results(r, s);
  const { sql, signature } = s.context.run ?? {};
  const cursors = all.map(({ id }, index) => [id, { sql, signature: signature && `${signature} ${index}` }] as const);
  s.change.cursors = cursors.filter((_, index) => all[index]?.hasRows);
  // The server keeps these cursors whatever the handshake says. A driver closes them together, so one stands for all.
  const first = all.find(({ hasRows }) => hasRows);
  if (first) r.message.note({ opens: { type: 'cursor', id: first.id } });
  if (!all[0]?.hasRows || !cursors[0]) return;
  isLast(r, s);
  rows(r, s, ...cursors[0]);
};

const page: Step = (r, s) => {
  const { cursor, run } = s.context;
  if (endsCursor(r, s, cursor) && cursor !== undefined) r.message.note({ closes: { type: 'cursor', id: cursor } });
  rows(r, s, cursor, run);
};

const typeOfValues = [
  i32('sqlType', 'The type, as java.sql.Types numbers it'),
  str('sqlTypeName', "The type's name in SQL"),
  str('javaClass', "The type's class in Java"),
];
const [precision, scale] = [i32('precision', 'Digits or characters'), i32('scale', 'Digits after the point')];
const COLUMN = [schema, table, str('name', 'Name of a column, an index or a key'), ...typeOfValues];
const LATER_PARTS = [
  bool('nullable', 'Whether it may be null'),
  str('default', 'The default value'),
  seq(precision, scale),
];
const columns = (version: number): Step =>
  named('columns', 'Columns', 'columnInfo', pick(2, ...COLUMN, ...LATER_PARTS.slice(0, version)));
const columnsOfQuery = using(columns(0), (_, r, s) =>
  learnColumns(r, s, s.context.cursor, (r.message.value as Value[]).map(asText)),
);

const columnNames = list('columnNames', 'Names of columns', str('columnName', 'Name of a column'));
const ownName = COLUMN.slice(0, 3);
const index = pick(
  2,
  ...ownName,
  i8('indexType', ['Kind of index', { names: { 0: 'SORTED', 1: 'FULLTEXT', 2: 'GEOSPATIAL' } }]),
  columnNames,
  list('ascending', 'The order of each column', bool('isAscending', 'Whether a column is sorted upwards')),
);
const parameter = pick(
  5,
  i32('nullability', ['Whether it may be null', { names: { 0: 'no', 1: 'yes', 2: 'unknown' } }]),
  bool('signed', 'Whether it may be negative'),
  precision,
  scale,
  ...typeOfValues,
  i32('mode', 'Whether it goes in or out, as java.sql.ParameterMetaData numbers that'),
);

const errorCode = i32('errorCode', 'Why a batch failed; 0 if it did not');
const errorMessage = str('errorMessage', "The server's text");
const updateCounts = asValue(obj('updateCounts', 'Rows that each statement changed; -3 for one that failed'));
const batch: Step = (r, s) => {
  const [code, text] = [errorCode(r, s), errorMessage(r, s)];
  if (code !== 0) r.message.fail(text ?? `error ${code}`, `error ${code}`);
  updateCounts(r, s);
};

const partitionMap = struct(
  'partitionMap',
  'Who holds the partitions of some caches',
  list('cacheIds', 'Ids of caches', i32('cacheId', 'The hash of the name of a cache')),
  list(
    'owners',
    'Nodes with their partitions',
    struct(
      'owner',
      'A node with its partitions',
      uuid('nodeId', 'Id of a node'),
      list('partitions', 'Partitions', partition),
    ),
  ),
);

// biome-ignore format: one row for each result
export const RESULTS: ReadonlyMap<number, readonly [name: string, body: Step]> = new Map<number, [string, Step]>([
  [RESULT.executed, ['QRY_EXEC', seq(executed, neededPartitions, transaction)]],
  [RESULT.executedSeveral, ['QRY_EXEC_MULT', seq(executedSeveral, transaction)]],
  [RESULT.page, ['QRY_FETCH', page]],
  [RESULT.columnsOfQuery, ['QRY_META', columnsOfQuery]],
  [RESULT.batch, ['BATCH_EXEC', batch]],
  [RESULT.orderedBatch, ['BATCH_EXEC_ORDERED', seq(batch, i64('order', 'Number of a batch in its stream'))]],
  [RESULT.tables, ['META_TABLES', named('tables', 'Tables', 'tableInfo', pick(1, schema, table, since(8, str('tableType', 'Kind of table'))))]],
  ...RESULT.columns.map((type, version): [number, [string, Step]] => [type, ['META_COLUMNS', columns(version)]]),
  [RESULT.indexes, ['META_INDEXES', named('indexes', 'Indexes', 'index', index)]],
  [RESULT.parameters, ['META_PARAMS', named('parameters', "A statement's parameters", 'parameter', parameter)]],
  [RESULT.primaryKeys, ['META_PRIMARY_KEYS', named('primaryKeys', 'Primary keys', 'primaryKey', pick(2, ...ownName, columnNames))]],
  [RESULT.schemas, ['META_SCHEMAS', asValue(list('schemas', 'SQL schemas', schema))]],
  [RESULT.bulkLoad, ['BULK_LOAD_ACK', seq(cursorId, asValue(str('file', 'The file that the driver is to send')), i32('packetSize', 'Bytes in each piece'))]],
  [RESULT.partitions, ['CACHE_PARTITIONS', list('partitionMaps', 'Who holds which partitions', partitionMap)]],
  [RESULT.registered, ['UPDATE_BINARY_SCHEMA_ACK', seq(requestId, asValue(bool('registered', 'Whether the server took it')))]],
  [RESULT.type, ['BINARY_TYPE_GET', seq(requestId, metadata)]],
  [RESULT.typeName, ['BINARY_TYPE_NAME_GET', seq(requestId, typeName)]],
  [RESULT.transactionEnded, ['TX_END', requestId]],
]);
