import type { Reader } from '../engine/reader.ts';
import { TYPE_NAMES } from './column-types.ts';
import { catalogue } from './fields.ts';
import { any, asValue, bool, ext, int, list, long, op, type Step, str, struct } from './layout.ts';
import { type Schema, type Scope, subject } from './scope.ts';

const tableIdField = int('tableId', 'Id of a table');
const sqlSchema = str('schema', 'An SQL schema');
const tableName = str('table', 'Name of a table');

export function table(r: Reader, s: Scope): void {
  const id = tableIdField(r, s);
  if (id === null) return;
  const name = r.repeated(s.knowledge.tables.get(subject.table(id)));
  if (name === undefined) r.message.noteMissingName(subject.table(id));
  r.explain(name);
  r.message.target = name ?? `#${id}`;
  s.memo.tableId = id;
}

export const schemaVersion = int('schemaVersion', "Version of the table's schema");

/** Names that are not in capitals come quoted from the older operations. */
const unquoted = (name: string): string => (/^".*"$/s.test(name) ? name.slice(1, -1).replaceAll('""', '"') : name);

const tableField = catalogue.field('tableInfo', 'A table with its id');

/** Null for a table that does not exist. */
function tableInfo(isQualified: boolean): Step<string | null> {
  return (r, s) => {
    r.open(tableField);
    const id = tableIdField(r, s);
    if (id !== null && isQualified) sqlSchema(r, s);
    const written = id === null ? null : tableName(r, s);
    r.close();
    const name = written === null || isQualified ? written : unquoted(written);
    if (id !== null && name !== null && !r.tentative) s.knowledge.addTable(subject.table(id), name);
    return name;
  };
}

const wantedTable = asValue(tableName);

export const columnType = int('column.type', ["A column's type", { names: TYPE_NAMES }]);
export const columnName = str('column.name', "A column's name");
export const nullable = bool('column.nullable', 'Whether it may be null');
export const scale = int('column.scale', 'Digits after the point');
export const precision = int('column.precision', 'Digits or characters');
export const propertyCount = int('column.properties', ['Number of its properties', { shape: 'framing' }]);
export const laterProperty = any('column.property', 'A property that a later release has added');
const keyIndex = int('column.keyIndex', 'Its place in the key; -1 for none');
const colocationIndex = int(
  'column.colocationIndex',
  'Its place among the columns that decide the partition; -1 for none',
);
export const columnField = catalogue.field('column', 'A column');
const KNOWN_PROPERTIES = 7;

const columns = list('columns', 'Columns', (r, s) => {
  r.open(columnField);
  const properties = r.checkCount(propertyCount(r, s) ?? 0);
  const [name, type, place] = [columnName(r, s) ?? '', columnType(r, s) ?? 0, keyIndex(r, s) ?? -1];
  nullable(r, s);
  const colocation = colocationIndex(r, s) ?? -1;
  const column = { name, type, scale: scale(r, s) ?? 0, place, colocation };
  precision(r, s);
  for (let left = properties - KNOWN_PROPERTIES; left > 0; left--) laterProperty(r, s);
  r.close();
  return column;
});

function schema(r: Reader, s: Scope): void {
  const version = schemaVersion(r, s);
  const all = columns(r, s);
  const keyColumns = all.filter(({ place }) => place >= 0).sort((a, b) => a.place - b.place);
  const places = new Map(all.map((column, index) => [column, index]));
  const key = keyColumns.map((column) => places.get(column) as number);
  const others = all.flatMap(({ place }, index) => (place < 0 ? index : []));
  const found: Schema = {
    ofRow: { columns: all, key, others },
    ofKey: { columns: keyColumns, key: [...key.keys()], others: [] },
  };
  r.setValue(all.map(({ name }) => name));
  if (all.length === 0 || r.tentative) return;
  s.knowledge.addSchema(subject.schema(s.memo.tableId, version), found);
  const colocated = all.filter(({ colocation }) => colocation >= 0).sort((a, b) => a.colocation - b.colocation);
  if (s.memo.tableId !== undefined) s.knowledge.colocations.set(s.memo.tableId, colocated);
}

const partitionOwners: Step = (r, s) => {
  const count = partitionCount(r, s) ?? 0;
  r.setValue(count);
  if (!isAssigned(r, s)) return;
  const version = Number(assignedAt(r, s));
  r.open(ownersField);
  const owners = r.repeat(r.checkCount(count), () => nodeName(r, s) ?? undefined);
  r.close();
  if (s.memo.tableId !== undefined) r.message.note({ partitionTables: [{ id: s.memo.tableId, version, owners }] });
};
const partitionCount = int('partitionCount', 'Partitions of a table');
const isAssigned = bool('assigned', 'Whether their nodes are known');
const assignedAt = long('assignedAt', 'When they were assigned, as a hybrid timestamp');
const ownersField = catalogue.field('owners', ['The node of each partition', { shape: 'list' }]);
export const nodeName = str('node.name', "A node's name");

export const node = struct(
  'node',
  'A node of the cluster',
  int('node.properties', ['Number of its properties', { shape: 'framing' }]),
  ext('node.id', 'Its id, which changes when it restarts'),
  nodeName,
  str('node.host', 'Where other nodes reach it'),
  int('node.port', 'The port for other nodes'),
);
export const partition = int('partition', 'A partition');

const tables = (isQualified: boolean): Step => asValue(list('tables', 'Tables', tableInfo(isQualified)));

// biome-ignore format: one row for each operation
export const TABLE_OPERATIONS = [
  op(3, 'TABLES_GET', [], [tables(false)]),
  op(4, 'TABLE_GET', [wantedTable], [asValue(tableInfo(false))]),
  op(71, 'TABLES_GET_QUALIFIED', [], [tables(true)]),
  op(72, 'TABLE_GET_QUALIFIED', [sqlSchema, wantedTable], [asValue(tableInfo(true))]),
  op(5, 'SCHEMAS_GET', [table, list('versions', 'The versions that are wanted; none for the latest', schemaVersion)], [list('schemas', 'Schemas of a table', struct('tableSchema', 'One version of it', schema))], { isHousekeeping: true }),
  op(53, 'PARTITION_ASSIGNMENT_GET', [table, assignedAt], [partitionOwners], { isHousekeeping: true }),
  op(65, 'PRIMARY_REPLICAS_GET', [table], [list('replicas', 'The node of each partition', struct('replica', 'A partition with its node', partition, node))], { isHousekeeping: true }),
];
