/** What parameters tell the analysis: of the cluster, of locks and transactions, of queries and events. */

import { MOST_PARTITIONS } from '../engine/routing.ts';
import { addressText } from '../engine/text.ts';
import { asText, isObject, objects, type Value } from '../engine/value.ts';
import { ENTRY_EFFECTS } from './bulk.ts';
import type { Listener } from './codecs.ts';
import { codeText } from './data/predicates.ts';
import type { Definition, MessageKind, Parameter } from './table/table.ts';
import { traitsOf } from './traits.ts';

const REMEDY =
  'RoutingMode.SINGLE_MEMBER in Java (before 5.5, setSmartRouting(false)), smart_routing=False in Python or network: {smartRouting: false} in Node.js';
/** These keep their predicate for later, and run no query. */
const SUBSCRIBES = /Listener|Publisher|EventJournal/;

const endpoint = (address: Value | undefined): string[] =>
  objects(address).map(({ host, port }) => addressText(`${host}`, `${port}`));

const members: Listener = (found, { r }) => {
  const all = objects(found).map(({ uuid, address, addressMap }) => ({
    id: asText(uuid ?? ''),
    addresses: [...endpoint(address), ...objects(addressMap).flatMap(({ value }) => endpoint(value))],
  }));
  const addresses = all.flatMap((member) => member.addresses[0] ?? []);
  if (addresses.length > 0) r.message.note({ advertises: { addresses, remedy: REMEDY }, membership: { members: all } });
};

const clusterId: Listener = (found, { r }) => found !== null && r.message.note({ clusterId: asText(found) });

const partitions: Listener = (found, { r }) => {
  const partitionOwners: string[] = [];
  for (const { key, value } of objects(found)) {
    const owner = asText(key ?? '');
    for (const partition of Array.isArray(value) ? (value as number[]) : [])
      if (partition >= 0 && partition < MOST_PARTITIONS) partitionOwners[partition] = owner;
  }
  r.message.note({ partitionOwners });
  // A login has the table too, but only a listener's is kept up to date.
  const version = r.message.facts?.tableVersion ?? 0;
  if (r.message.kind === 'event') r.message.note({ partitionTables: [{ id: 0, version, owners: partitionOwners }] });
};

const tableVersion: Listener = (found, { r }) => r.message.note({ tableVersion: Number(found) });

/** After `meanings.ts` has had its turn, a paging predicate is an expression too. */
const statement: Listener = (found, { r: { message } }) => {
  if (found !== null) message.statement = codeText(message.value ?? found);
};

const thread: Listener = (found, { r }) => r.message.note({ thread: asText(found) });
/** A fenced lock answers with its fence, or 0. */
const lockOutcome: Listener = (found, { r }) =>
  (found === false || found === '0') && r.message.note({ lockRefused: true });

const invalidated: Listener = (found, { r }) =>
  r.message.note({ invalidates: true, eventKeys: Array.isArray(found) ? found.length : 1 });

const entryEvent: Listener = (type, { r }) => r.message.note({ effect: ENTRY_EFFECTS[Number(type)] });

const declinedIf =
  (declined: 'full' | 'condition', isNo: (found: Value) => boolean): Listener =>
  (found, { r }) =>
    isNo(found) && r.message.note({ declined });

const registration =
  (change: 'opens' | 'closes'): Listener =>
  (id, { r }) =>
    id === null || r.message.note({ [change]: { type: 'listener', id: asText(id) } });

/** What a reply's result says, by the first pattern that matches its operation. */
const RESULTS: readonly (readonly [RegExp, Listener])[] = [
  [/Queue\.Offer$|^Queue\.AddAll$/, declinedIf('full', (found) => found === false)],
  [/^Ringbuffer\.Add/, declinedIf('full', (found) => found === '-1')],
  [
    /IfSame$|\.CompareAndSet$|^Map\.Try(?:Put|Remove)$|^Semaphore\.Acquire$|^Cache\.(?:PutIfAbsent|Replace)$/,
    declinedIf('condition', (found) => found === false),
  ],
  [/\.PutIfAbsent/, declinedIf('condition', (found) => found !== null)],
  [/\.Add\w*Listener/, registration('opens')],
];

const CODE = ['entryProcessor', 'aggregator', 'projection', 'callable', 'task', 'function'];

const runs: Listener = (found, { r }) => {
  if (found !== null)
    r.message.runs = isObject(found) && typeof found.$type === 'string' ? found.$type : r.typeOf(found);
};

const aggregator: Listener = (found, frames, size) => {
  runs(found, frames, size);
  statement(found, frames, size);
};

export function factListener(
  { name: op }: Definition,
  kind: MessageKind,
  { name, type }: Parameter,
): Listener | undefined {
  if (type === 'List_MemberInfo') return members;
  if (name === 'clusterId' && kind === 'response') return clusterId;
  if (name === 'partitions' && type === 'EntryList_UUID_List_Integer') return partitions;
  if (name === 'partitionListVersion' || (name === 'version' && op.endsWith('.PartitionsView'))) return tableVersion;
  if (name === 'eventType' && op.endsWith('.Entry')) return entryEvent;
  if (kind === 'event') return /Invalidation$/.test(op) && /^keys?$/.test(name) ? invalidated : undefined;
  const { lock, readsOnly } = traitsOf(op);
  if (kind === 'response') return lock === 'acquire' ? lockOutcome : RESULTS.find(([pattern]) => pattern.test(op))?.[1];
  if (name === 'registrationId') return registration('closes');
  if (name === 'transactionId' && op.endsWith('.Rollback')) return (_, { r }) => r.message.note({ rollsBack: true });
  if (CODE.includes(name) && type === 'Data' && !SUBSCRIBES.test(op)) return name === 'aggregator' ? aggregator : runs;
  if (name === 'threadId' && lock) return thread;
  if (name === 'txnId') {
    const locking = readsOnly ? 'none' : 'all';
    return (id, { r }) => r.message.note({ transaction: asText(id), locking });
  }
  const isQuery = name === 'sql' || name === 'predicate';
  return isQuery && !SUBSCRIBES.test(op) ? statement : undefined;
}
