import { COMMON } from '../../engine/common.ts';
import { catalogue, PROBLEM } from '../fields.ts';
import { DATA } from '../values/fields.ts';
import {
  asTarget,
  asValue,
  bool,
  gated,
  i8,
  i32,
  i64,
  list,
  obj,
  op,
  type Step,
  seq,
  str,
  struct,
  when,
} from './layout.ts';
import { ATOMICITY_MODES, CACHE_MODES, cacheName, expiry, H_WITHOUT_TX, learnCache, targetCacheId } from './shared.ts';

const LOSS_POLICIES = {
  0: 'READ_ONLY_SAFE',
  1: 'READ_ONLY_ALL',
  2: 'READ_WRITE_SAFE',
  3: 'READ_WRITE_ALL',
  4: 'IGNORE',
};

const queryField = struct(
  'entity.field',
  'A column',
  str('entity.field.name', "The field's name"),
  str('entity.field.type', "The field's Java class"),
  bool('entity.field.isKey', 'Whether it is part of the key'),
  bool('entity.field.notNull', 'Whether null is forbidden'),
  obj('entity.field.default', 'Its default value'),
  gated('1.2.0', i32('entity.field.precision', 'Its precision, or -1'), i32('entity.field.scale', 'Its scale, or -1')),
);

const alias = struct(
  'entity.alias',
  "A column's name in SQL",
  str('entity.alias.field', 'The field'),
  str('entity.alias.name', 'Its alias'),
);

const indexField = struct(
  'entity.index.field',
  'A column of an index',
  str('entity.index.field.name', "The field's name"),
  bool('entity.index.field.direction', 'The sort order; clients differ on whether true means descending'),
);

const index = struct(
  'entity.index',
  'An index',
  str('entity.index.name', "The index's name"),
  i8('entity.index.kind', ['Kind of index', { names: { 0: 'SORTED', 1: 'FULLTEXT', 2: 'GEOSPATIAL' } }]),
  i32('entity.index.inlineSize', 'Bytes of the key kept in the index, or -1'),
  list('entity.index.fields', 'Columns of an index', indexField),
);

const entity = struct(
  'entity',
  'An SQL table over a cache',
  str('entity.keyType', 'Type of the keys'),
  str('entity.valueType', 'Type of the values'),
  str('entity.table', "The table's name"),
  str('entity.keyField', 'The column that stands for the whole key'),
  str('entity.valueField', 'The column that stands for the whole value'),
  list('entity.fields', 'Columns', queryField),
  list('entity.aliases', "Columns' names in SQL", alias),
  list('entity.indexes', 'Indexes', index),
);

const keyConfiguration = struct(
  'config.key',
  'The affinity field of a key type',
  str('config.key.typeName', 'The key type'),
  str('config.key.affinityField', 'The field that decides the partition'),
);

const expiryPolicy = when(bool('config.hasExpiry', 'Whether an expiry policy follows'), expiry);
const storagePaths = obj('config.storagePaths', 'Folders for the data');
const indexPath = str('config.indexPath', 'Folder for the indexes');
const affinity = seq(
  i32('config.partitions', 'Number of partitions'),
  bool('config.excludeNeighbors', 'Whether backups avoid the same host'),
);

/** By property code, in the order in which a server sends them. */
// biome-ignore format: one row for each property
const PROPERTIES: ReadonlyMap<number, Step> = new Map<number, Step>([
  [2, i32('config.atomicityMode', ['Atomicity mode', { names: ATOMICITY_MODES }])],
  [3, i32('config.backups', 'Number of backups')],
  [1, i32('config.cacheMode', ['Cache mode', { names: CACHE_MODES }])],
  [5, bool('config.copyOnRead', 'Whether on-heap values are copied when read')],
  [100, str('config.dataRegionName', 'Data region')],
  [405, bool('config.eagerTtl', 'Whether expired entries are removed in the background')],
  [406, bool('config.statisticsEnabled', 'Whether statistics are kept')],
  [400, str('config.groupName', 'Cache group')],
  [402, i64('config.defaultLockTimeout', 'Default lock timeout in milliseconds')],
  [403, i32('config.maxConcurrentAsyncOperations', 'Most asynchronous operations at once')],
  [206, i32('config.maxQueryIterators', 'Most open query iterators')],
  [0, asTarget(learnCache(str('config.name', "The cache's name")))],
  [101, bool('config.onheapCacheEnabled', 'Whether entries are also kept on the heap')],
  [404, i32('config.partitionLossPolicy', ['What is allowed after a partition is lost', { names: LOSS_POLICIES }])],
  [202, i32('config.queryDetailMetricsSize', 'Queries for which details are kept')],
  [201, i32('config.queryParallelism', 'Threads of a query on each node')],
  [6, bool('config.readFromBackup', 'Whether backups serve reads')],
  [303, i32('config.rebalanceBatchSize', 'Bytes in a rebalancing batch')],
  [304, i64('config.rebalanceBatchesPrefetchCount', 'Batches prepared when rebalancing starts')],
  [301, i64('config.rebalanceDelay', 'Milliseconds before rebalancing')],
  [300, i32('config.rebalanceMode', ['Rebalancing mode', { names: { 0: 'SYNC', 1: 'ASYNC', 2: 'NONE' } }])],
  [305, i32('config.rebalanceOrder', 'Place in the order of rebalancing')],
  [306, i64('config.rebalanceThrottle', 'Milliseconds between rebalancing messages')],
  [302, i64('config.rebalanceTimeout', 'Rebalancing timeout in milliseconds')],
  [205, bool('config.sqlEscapeAll', 'Whether SQL names are case-sensitive')],
  [204, i32('config.sqlIndexInlineMaxSize', 'Most bytes of a key kept in an index')],
  [203, str('config.sqlSchema', 'SQL schema')],
  [4, i32('config.writeSynchronizationMode', ['Whom a write waits for', { names: { 0: 'FULL_SYNC', 1: 'FULL_ASYNC', 2: 'PRIMARY_SYNC' } }])],
  [401, list('config.keys', 'Affinity fields of key types', keyConfiguration)],
  [200, list('config.entities', 'SQL tables over the cache', entity)],
]);

const LATER_PROPERTIES: ReadonlyMap<number, Step> = new Map<number, Step>([
  [407, expiryPolicy],
  [408, storagePaths],
  [409, indexPath],
  [410, affinity],
]);

const CONFIG = catalogue.fields('config', {
  length: ['Bytes in the configuration', { shape: 'framing' }],
  propertyCount: ['Number of properties', { shape: 'framing' }],
  propertyCode: ['Which property follows', { shape: 'framing' }],
});

const chosenProperties = struct('config', 'Configuration of a cache', (r, s) => {
  const length = r.i32(CONFIG.length);
  if (length !== r.remaining)
    r.flagLast(
      PROBLEM.wrongConfigurationLength,
      `the length is ${length}, but ${r.remaining} bytes follow; servers ignore it`,
      4,
    );
  for (let left = r.u16(CONFIG.propertyCount); left > 0; left--) {
    const code = r.i16(CONFIG.propertyCode);
    const property = PROPERTIES.get(code) ?? LATER_PROPERTIES.get(code);
    (
      property ?? r.failLast(PROBLEM.unknownType, `property code ${code} has no known size, so the rest is not read`, 2)
    )(r, s);
  }
});

const wholeConfiguration = struct(
  'config',
  'Configuration of a cache',
  (r) =>
    r.i32(CONFIG.length) === r.remaining ||
    r.flagLast(COMMON.wrongLength, `${r.remaining} bytes follow this length`, 4),
  ...PROPERTIES.values(),
  gated('1.6.0', expiryPolicy),
  gated('CACHE_STORAGES', storagePaths, indexPath),
  gated('CACHE_AFFINITY_CFG', affinity),
);

const nameField = catalogue.field('cacheName', 'Name of a cache');
const untaggedName = learnCache((r) => {
  r.open(nameField);
  return r.close(r.text(r.count(DATA.length), DATA.content));
});

/** The client notes leave the type code off cache names. */
function inEitherDialect<T>(layout: (name: Step<string | null>) => Step<T>, nameOffset: number): Step<T> {
  const [real, notes] = [layout(cacheName), layout(untaggedName)];
  return (r, s) => {
    if (r.fits((trial) => real(trial, s)) || !r.fits((trial) => notes(trial, s))) return real(r, s);
    r.message.dialect = 'notes';
    const text =
      'the cache name has no type code; real peers write 09 in front of its length, and a real server closes the connection without it';
    r.flag(PROBLEM.notesDialect, text, r.offset + nameOffset, 0, '09');
    return notes(r, s);
  };
}

const name = inEitherDialect(asTarget, 0);
const names = inEitherDialect((each) => list('cacheNames', 'Names of caches', each), 4);
const creation = [
  gated('SQL_CACHE_CREATION', bool('forSql', 'Whether the cache is made as by CREATE TABLE')),
  chosenProperties,
];

export const CONFIGURATION_OPERATIONS = [
  op(1050, 'CACHE_GET_NAMES', [], [asValue(names)]),
  op(1051, 'CACHE_CREATE_WITH_NAME', [name], [], { alters: 'schema' }),
  op(1052, 'CACHE_GET_OR_CREATE_WITH_NAME', [name], []),
  op(1053, 'CACHE_CREATE_WITH_CONFIGURATION', creation, [], { varies: true, alters: 'schema' }),
  op(1054, 'CACHE_GET_OR_CREATE_WITH_CONFIGURATION', creation, [], { varies: true }),
  op(1055, 'CACHE_GET_CONFIGURATION', [H_WITHOUT_TX], [wholeConfiguration], { varies: true }),
  op(1056, 'CACHE_DESTROY', [targetCacheId], [], { alters: 'clear' }),
];
