import type { Resource } from '../../engine/message.ts';
import type { Reader } from '../../engine/reader.ts';
import type { Value } from '../../engine/value.ts';
import { catalogue, HEADER } from '../fields.ts';
import { checkCacheId } from '../id-checks.ts';
import { DATA } from '../values/fields.ts';
import { value } from '../values/value.ts';
import { asValue, bool, i8, i32, i64, id16, list, obj, type Step, seq, str, struct, using } from './layout.ts';

export const CACHE_FLAG = { transactional: 0x02, expiryPolicy: 0x04 } as const;
const PLATFORMS = { 1: 'Java', 2: '.NET', 3: 'C++' };
const TTL_MEANINGS: Readonly<Record<string, string>> = { '-1': 'never expires', '-2': 'unchanged' };

export const CACHE_MODES = { 0: 'LOCAL', 1: 'REPLICATED', 2: 'PARTITIONED' };
export const ATOMICITY_MODES = { 0: 'TRANSACTIONAL', 1: 'ATOMIC', 2: 'TRANSACTIONAL_SNAPSHOT' };

const RESULT = 'The result';
export const boolResult = asValue(bool('result', RESULT));
export const intResult = asValue(i32('result', RESULT));
export const longResult = asValue(i64('result', RESULT));
export const objectResult = asValue(obj('result', RESULT));

/** The result of a write with a condition: whether it was done, or else the value that stood in its way. */
export const doneResult = using(
  boolResult,
  (_, { message }) => message.value || message.note({ declined: 'condition' }),
);
export const obstacleResult = using(
  objectResult,
  (_, { message }) => message.value === null || message.note({ declined: 'condition' }),
);

export const timeout = i64('timeout', 'Timeout in milliseconds; 0 for none');
export const pageSize = i32('pageSize', 'Most items in a page');
export const platform = i8('platform', ['Platform that runs the filter or processor', { names: PLATFORMS }]);
export const item: Step<Value> = (r, s) => value(r, s, DATA.item);
export const args = list('arguments', 'Arguments', item);
export const nodeId = id16('nodeId', 'Id of a node');
export const nodeIds = list('nodeIds', 'Ids of nodes', nodeId);
export const txId = i32('txId', 'Id of the transaction');
const resourceId: Step<string> = (r) => r.i64(HEADER.resourceId);
export const more = bool('more', 'Whether further pages follow; if not, the server closes the cursor');

const CACHE_ID = 'Id of a cache: the hash of its name';
const rawCacheId = i32('cacheId', CACHE_ID);

/** A cache id that is not the message's target, and whose name is not worth waiting for. */
export const otherCacheId = using(rawCacheId, (id, r, s) => r.explain(r.repeated(s.knowledge.cache(id))));

export const targetCacheId = using(rawCacheId, (id, r, s) => {
  if (id === 0) return;
  s.cacheId = id;
  r.message.target = s.cacheName(r, id);
  if (r.message.missingNames !== undefined && s.knowledge.cache(id) === undefined) checkCacheId(r, s.knowledge, id);
  if (r.explaining) r.explain(s.knowledge.cache(id));
});

export function learnCache(step: Step<string | null>): Step<string | null> {
  return using(step, (name, r, s) => {
    if (name !== null) s.learner(r)?.addCache(name);
  });
}

export const cacheName = learnCache(str('cacheName', 'Name of a cache'));

function ttl(name: string): Step {
  return using(i64(`expiry.${name}`, `Lifetime in milliseconds after each ${name}`), (millis, r) =>
    r.explain(TTL_MEANINGS[millis]),
  );
}

export const expiry = struct('expiry', 'Expiry policy', ttl('create'), ttl('update'), ttl('access'));

const cacheFlags = catalogue.field('cacheFlags', [
  'Options of a cache operation',
  { hex: true, bits: { 1: 'keepBinary', 2: 'transactional', 4: 'expiryPolicy' } },
]);

function cacheHeader(mayBeInTransaction: boolean): Step<void> {
  return (r, s) => {
    targetCacheId(r, s);
    const flags = r.u8(cacheFlags);
    // The expiry policy comes first, although its bit is the higher one.
    if (flags & CACHE_FLAG.expiryPolicy) expiry(r, s);
    if (flags & CACHE_FLAG.transactional && mayBeInTransaction) r.message.note({ transaction: `${txId(r, s)}` });
  };
}

export const H = cacheHeader(true);
export const H_WITHOUT_TX = cacheHeader(false);

const countedEntry: Step<Value> = (r, s) => {
  const start = r.offset;
  r.open(DATA.entry);
  const counted = r.addBulkKey(value(r, s, DATA.key));
  const found = r.entry(counted.key, () => r.setValueOf(counted, value(r, s, DATA.value)));
  counted.size = r.offset - start;
  return r.close(found);
};

export const entries = list('entries', 'Keys with their values', countedEntry);
export const bulkKey = using(
  (r, s) => value(r, s, DATA.key),
  (key, r) => r.addBulkKey(key),
);
/** The value that goes with the latest `bulkKey`. */
export const bulkValue = (step: Step<Value>): Step<Value> =>
  using(step, (found, r) => r.setValueOf(r.message.facts?.entries?.at(-1) ?? {}, found));
export const keys = list('keys', 'Keys', bulkKey);

export function filter(path: string, description: string): Step<Value> {
  return using(obj(path, description), (found, r, s) => found === null || platform(r, s));
}

/** The id under which the server now keeps what the request started. */
export const issuedResource = using(resourceId, (id, r, s) => s.remember(r, { resourceId: id }));

const queryText = catalogue.field('query', 'The statement that a cursor was opened with');

/** The id of a cursor, a streamer or a continuous query, with what is known of it. */
export const knownResource = using(resourceId, (id, r, s) => {
  s.remember(r, { resourceId: id });
  const { cacheId, name, sql } = s.query ?? {};
  r.message.target = cacheId === undefined ? name : s.cacheName(r, cacheId);
  if (sql !== undefined) r.derived(queryText, sql);
});

/** The request for a cursor's next page. */
export const nextPage = using(knownResource, (id, { message }, s) => {
  message.cursor = id;
  message.statement = s.query?.sql ?? s.query?.filter;
});

/** Lets the pages that follow know their cache. */
export const rememberCache: Step<void> = (r, s) => s.remember(r, { cacheId: s.cacheId });

function noteResource(change: 'opens' | 'closes', kind: Omit<Resource, 'id'>): Step<void> {
  return (r: Reader, s) => {
    if (s.query?.resourceId !== undefined) r.message.note({ [change]: { ...kind, id: s.query.resourceId } });
  };
}

export const opensCursor = noteResource('opens', { type: 'cursor' });
export const closesResource = noteResource('closes', { type: 'cursor', mayBeListener: true });
export const subscription = seq(issuedResource, noteResource('opens', { type: 'subscription' }));
export const listener = seq(issuedResource, noteResource('opens', { type: 'listener' }));
export const firstPageEnd = using(more, (continues, r, s) => continues && opensCursor(r, s));
export const laterPageEnd = using(more, (continues, r, s) => continues || closesResource(r, s));
