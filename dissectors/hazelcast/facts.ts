/** What parameters tell the analysis: of the cluster, of locks and transactions, of queries and events. */

import { asText, objects, type Value } from '../engine/value.ts';
import type { Listener } from './codecs.ts';
import { codeText } from './data/predicates.ts';
import type { Definition, MessageKind, Parameter } from './table/table.ts';
import { traitsOf } from './traits.ts';

const REMEDY =
  'RoutingMode.SINGLE_MEMBER in Java (before 5.5, setSmartRouting(false)), smart_routing=False in Python or network: {smartRouting: false} in Node.js';
const MOST_PARTITIONS = 2 ** 16;
/** These keep their predicate for later, and run no query. */
const SUBSCRIBES = /Listener|Publisher|EventJournal/;

const endpoint = (address: Value | undefined): string[] =>
  objects(address).map(({ host, port }) => (`${host}`.includes(':') ? `[${host}]:${port}` : `${host}:${port}`));

const members: Listener = (found, { r }) => {
  const all = objects(found).map(({ uuid, address, addressMap }) => ({
    id: asText(uuid ?? ''),
    addresses: [...endpoint(address), ...objects(addressMap).flatMap(({ value }) => endpoint(value))],
  }));
  const addresses = all.flatMap((member) => member.addresses[0] ?? []);
  if (addresses.length > 0) r.message.note({ advertises: { addresses, remedy: REMEDY }, membership: { members: all } });
};

const partitions: Listener = (found, { r }) => {
  const partitionOwners: string[] = [];
  for (const { key, value } of objects(found)) {
    const owner = asText(key ?? '');
    for (const partition of Array.isArray(value) ? (value as number[]) : [])
      if (partition >= 0 && partition < MOST_PARTITIONS) partitionOwners[partition] = owner;
  }
  r.message.note({ partitionOwners });
};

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

export function factListener(
  { name: op }: Definition,
  kind: MessageKind,
  { name, type }: Parameter,
): Listener | undefined {
  if (type === 'List_MemberInfo') return members;
  if (name === 'partitions' && type === 'EntryList_UUID_List_Integer') return partitions;
  if (kind === 'event') return /Invalidation$/.test(op) && /^keys?$/.test(name) ? invalidated : undefined;
  const { lock, readsOnly } = traitsOf(op);
  if (kind === 'response') return lock === 'acquire' ? lockOutcome : undefined;
  if (name === 'threadId' && lock) return thread;
  if (name === 'txnId') {
    const locking = readsOnly ? 'none' : 'all';
    return (id, { r }) => r.message.note({ transaction: asText(id), locking });
  }
  const isQuery = name === 'sql' || name === 'predicate' || name === 'aggregator';
  return isQuery && !SUBSCRIBES.test(op) ? statement : undefined;
}
