import type { Category, Problem, Severity } from './catalogue.ts';
import type { Role } from './frame.ts';
import type { KeyForm } from './key-form.ts';
import type { PartitionTable } from './routing.ts';
import type { Value } from './value.ts';

/** A `part` is a value or the like that someone wrote down without its message. */
export type Kind = 'request' | 'response' | 'event' | 'notice' | 'part';
export type Status = 'ok' | 'miss' | 'error';

export interface Range {
  readonly offset: number;
  readonly size: number;
}

export interface Diagnostic {
  readonly code: string;
  readonly severity: Severity;
  readonly category: Category;
  readonly text: string;
  readonly offset?: number;
  readonly size?: number;
  /** In hex, the bytes that belong there, if the rest of the message settles them. */
  readonly fix?: string;
}

export function diagnose(
  { code, severity, category }: Problem,
  text: string,
  range?: Partial<Range>,
  fix?: string,
): Diagnostic {
  return { code, severity, category, text, offset: range?.offset, size: range?.size, fix };
}

/** A target is emptied or destroyed; a table, index or cache is defined, changed or dropped; the cluster's state is set. */
export type Alteration = 'clear' | 'schema' | 'state';

/**
 * What a call or an event does to the value of its keys. `replace` writes only if the key is there. After `change` the
 * value is not known, and without a key that goes for all keys. `none` is for a lookup whose reply is not the value.
 */
export type Effect = 'read' | 'write' | 'replace' | 'remove' | 'change' | 'clear' | 'none';

/** What is true of every request of one operation. */
export interface Traits {
  /** A get by key, which can miss. */
  readonly lookup: boolean;
  /** Its reply says whether its key is there, or all of its keys. */
  readonly testsKeys: boolean;
  /** It changes nothing, so it takes no write's lock. A lookup is one, unless it says otherwise. */
  readonly readsOnly: boolean;
  /** It waits by design, so its latency says nothing about the server. */
  readonly blocks: boolean;
  /** The operation that does the same for many keys at once. */
  readonly bulkForm: string | undefined;
  readonly session: 'login' | 'heartbeat' | undefined;
  /** Nothing answers it. On an event: no request stands behind it. */
  readonly oneWay: boolean;
  /** It repeats a write on another server. */
  readonly isBackup: boolean;
  /** It takes or gives back the lock of its key, or else of its target. */
  readonly lock: 'acquire' | 'release' | undefined;
  /** It runs the user's own code, which may take any time. */
  readonly runsCode: boolean;
  /** It reads all entries with no filter: in one reply or through a cursor, or `in-pages` that only follow each other. */
  readonly scans: 'all' | 'in-pages' | undefined;
  /** It is a rare act after which other calls may fare differently. */
  readonly alters: Alteration | undefined;
  /** It takes work from a queue, and may wait for some to come. */
  readonly consumes: boolean;
  /** The client library sends it on its own, and no application waits for it. Logins and heartbeats are such calls. */
  readonly isHousekeeping: boolean;
  /** The engine that runs its statement is slow the first times. */
  readonly warmsUp: boolean;
  /** A lookup reads, and what empties a target clears, unless they say otherwise. */
  readonly effect: Effect | undefined;
  /** The reply to a write or a removal has the value before, whether it was done, or the entries that were left alone. */
  readonly answers: 'previous' | 'whether' | 'skipped' | undefined;
}

/** Gives all traits the same object shape, since they are read several times for each message. */
export function traitsWith(some: Partial<Traits>): Traits {
  const { lookup = false, blocks = false, oneWay = false, runsCode = false, warmsUp = false } = some;
  const { isBackup = false, testsKeys = false, readsOnly = lookup, bulkForm, session, lock, scans } = some;
  const { alters, consumes = false, isHousekeeping = session !== undefined } = some;
  const { effect = lookup ? 'read' : alters === 'clear' ? 'clear' : undefined, answers } = some;
  // biome-ignore format: a list of words
  return { lookup, testsKeys, readsOnly, blocks, bulkForm, session, oneWay, isBackup, lock, runsCode, scans, warmsUp, alters, consumes, isHousekeeping, effect, answers };
}

export const NO_TRAITS = traitsWith({});
export const ONE_WAY = traitsWith({ oneWay: true });
export const LOGIN = traitsWith({ session: 'login' });

/** Something that a server keeps for a client until it is closed. A listener is a subscription that the application must end. */
export interface Resource {
  readonly type: 'cursor' | 'transaction' | 'subscription' | 'listener';
  readonly id: string;
  /** On closing: listeners are numbered with the cursors, so it may as well be one of those. */
  readonly mayBeListener?: boolean;
}

/** One of the keys, values or entries that a bulk message lists. */
export interface BulkItem {
  key?: Value;
  keyType?: string;
  keyForm?: KeyForm | undefined;
  /** The offset at which its key has been read. */
  keyEnd?: number;
  value?: Value;
  valueType?: string;
  /** Set if the message's own does not hold for it. */
  effect?: Effect;
}

export interface BulkEntry extends BulkItem {
  readonly key: Value;
  readonly keyType: string | undefined;
  /** Bytes that the key and its value take; 0 if it has none. */
  size: number;
}

export interface Member {
  readonly id: string;
  readonly addresses: readonly string[];
}

/** The cluster's servers: all of them, or if `left` is given, only the changes. */
export interface Membership {
  readonly members: readonly Member[];
  readonly left?: readonly string[];
}

/** The write that an acknowledgement confirms. */
export interface Acknowledged {
  readonly n: number;
  readonly at: { readonly seconds: number; readonly nanos: number };
}

export interface Software {
  readonly name?: string;
  readonly version?: string;
  /** What the application calls itself. */
  readonly clientName?: string;
  /** Its library made that name up, so it tells no service from another. */
  readonly hasDefaultName?: boolean;
}

/** What few messages have, for the analysis. */
export interface Facts {
  /** On a reply: more follow, so its request stays open. */
  isPartial?: boolean;
  /** The keys of a bulk operation. */
  entries?: BulkEntry[];
  /** What a bulk message lists that the report does not count by key: results, values without keys, and events. */
  items?: BulkItem[];
  /** What an event says has happened to its key. */
  effect?: Effect;
  /** The statements, or the sets of arguments, in a batch. */
  batchSize?: number;
  /** What the server is to run on the entries that `value` selects: a processor, an aggregator or a projection. */
  applies?: Value;
  /** On a login: the cluster that the client asks for, and the id that all its connections share. */
  cluster?: string;
  clientId?: string;
  /** A refusal of a login that names a version to try instead. */
  offersVersion?: boolean;
  membership?: Membership;
  /** On a login's reply: the id that a cluster keeps when it splits. */
  clusterId?: string;
  /** For each partition, the id of the server that owns it. */
  partitionOwners?: readonly (string | undefined)[];
  /** On a login's reply: the id by which partition tables name this server. */
  serverId?: string;
  /** Tables for the client to route by, and a version before which tables are stale. */
  partitionTables?: readonly PartitionTable[];
  tableVersion?: number;
  /** The partition that a request names is not its key's: the code of that diagnostic, and the mistakes that would explain it. */
  wrongPartition?: { readonly diagnostic: string; readonly slips: readonly string[] };
  /** On a reply: so many backups will confirm the write. On one of their events: that write. */
  promisesAcks?: number;
  acknowledges?: Acknowledged;
  /** The transaction that a request is part of. */
  transaction?: string;
  /** Its id in the whole cluster: on the reply that opens it, and on its requests over other connections. */
  globalTransaction?: string;
  /** Which calls of a transaction take their key's lock: said at its start, or by a call for itself. */
  locking?: 'all' | 'writes' | 'none';
  /** Who, within the client, asks for a lock; and on the reply, that it was not given. */
  thread?: string;
  lockRefused?: boolean;
  /** On a reply that says "not done": there was no room, or a condition did not hold. Only Juno makes that an error. */
  declined?: 'full' | 'condition';
  /** On a request that ends a transaction: it is no commit. */
  rollsBack?: boolean;
  /** On an error: the client library tries again by itself, so the application need not see it. */
  isRetried?: boolean;
  /** The keys that an event is about, if they are several, and whether it only says that they are stale. */
  eventKeys?: number;
  invalidates?: boolean;
  /** A password or token travels in this message. */
  credentials?: boolean;
  /** Addresses of servers, and the client setting that keeps a client from going to them. */
  advertises?: { readonly addresses: readonly string[]; readonly remedy: string };
  /** Events whose `id` is that of an opened subscription belong to its request. */
  opens?: Resource;
  closes?: Resource;
  /** Between peers: the address that the sender gives as its own, and the id of the peer that a heartbeat is for. */
  sender?: string;
  heartbeatTo?: string;
  /** The sender asks to join the cluster or to leave it, or takes over from a master that has gone. */
  announces?: 'join' | 'leave' | 'takeover';
  /** It carries the data of its partition to another server. */
  migrates?: boolean;
  /** For an event that can overtake the reply that names its subscription: the code of that request. */
  subscribedBy?: number;
}

/** The flat members of a record, as a decoder fills them in. */
export class Message {
  op: string | undefined;
  code: number | undefined;
  id: string | undefined;
  /** Tells apart open requests that share an `id`. */
  token: number | undefined;
  dialect: string | undefined;
  target: string | undefined;
  key: Value | undefined;
  value: Value | undefined;
  /** Left out where the wire says no more than the form of the key or value does. */
  keyType: string | undefined;
  valueType: string | undefined;
  keyForm: KeyForm | undefined;
  /** Bytes that the value takes on the wire. */
  valueSize = 0;
  status: Status | undefined;
  error: string | undefined;
  /** The error's status or class. Unlike its text, this never quotes data. */
  errorType: string | undefined;
  /** The SQL or predicate that a request runs or fetches a page of, and in the latter case the cursor's id. */
  statement: string | undefined;
  cursor: string | undefined;
  /** The class, task or method that a request has the server run. */
  runs: string | undefined;
  /** Hazelcast's partition or Juno's shard. */
  partition: number | undefined;
  /** What a client says of itself. Juno's do in every request. */
  software: Software | undefined;
  traits: Traits = NO_TRAITS;
  diagnostics: Diagnostic[] | undefined;
  /** Where masked secrets lie. */
  secrets: Range[] | undefined;
  /** The secrets' texts, in Latin-1, which a reply may repeat. */
  secretTexts: string[] | undefined;
  /** Set if the bytes that were not decoded may hold a secret too. */
  sensitive = false;
  /** Roughly the bytes of memory that its values take, with the copies that writing them makes. */
  footprint = 0;
  /** Names for what the dissector lacked, and may yet learn. */
  missingNames: string[] | undefined;
  facts: Facts | undefined;
  /** Private to the protocol: what `decode` passes to `Conversation.learn`. */
  protocolState: unknown;

  constructor(public kind: Kind) {}

  note(facts: Facts): void {
    this.facts = this.facts ? Object.assign(this.facts, facts) : facts;
  }

  noteEntry(key: Value, keyType: string | undefined, keyEnd: number, keyForm?: KeyForm): BulkEntry {
    const entry = { key, keyType, keyForm, keyEnd, value: undefined, valueType: undefined, size: 0 };
    if (this.facts?.entries) this.facts.entries.push(entry);
    else this.note({ entries: [entry] });
    return entry;
  }

  noteItem(item: BulkItem): BulkItem {
    if (this.facts?.items) this.facts.items.push(item);
    else this.note({ items: [item] });
    return item;
  }

  noteMissingName(name: string): void {
    this.missingNames ??= [];
    if (this.missingNames.length < MOST_MISSING_NAMES && !this.missingNames.includes(name))
      this.missingNames.push(name);
  }

  fail(error: string, type?: string): void {
    this.status = 'error';
    this.error = error;
    this.errorType = type;
  }

  /** `status` is one of the protocol's own, by name or number. */
  failWithStatus(status: string): void {
    this.fail(status, status);
  }
}

const MOST_MISSING_NAMES = 64;

/** Until its decoder says otherwise, a message has the kind that its sender usually sends. */
export const messageFrom = (from: Role): Message => new Message(from === 'client' ? 'request' : 'response');
