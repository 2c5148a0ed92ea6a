import type { Category, Problem, Severity } from './catalogue.ts';
import type { Value } from './value.ts';

export type Kind = 'request' | 'response' | 'event' | 'notice';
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

/** What is true of every request of one operation. */
export interface Traits {
  /** A get by key, which can miss. */
  readonly lookup?: boolean;
  /** It waits by design, so its latency says nothing about the server. */
  readonly blocks?: boolean;
  /** The operation that does the same for many keys at once. */
  readonly bulkForm?: string;
  readonly session?: 'login' | 'heartbeat';
  readonly oneWay?: boolean;
}

export const NO_TRAITS: Traits = {};

/** Something that a server keeps for a client until it is closed. */
export interface Resource {
  readonly type: 'cursor' | 'transaction' | 'subscription';
  readonly id: string;
}

export interface BulkEntry {
  readonly key: Value;
  readonly keyType: string | undefined;
  /** Bytes that the key and its value take; 0 if it has none. */
  size: number;
}

/** What few messages have, for the analysis. */
export interface Facts {
  /** The keys of a bulk operation. */
  entries?: BulkEntry[];
  /** What the server is to run on the entries that `value` selects: a processor, an aggregator or a projection. */
  applies?: Value;
  client?: { readonly name?: string; readonly version?: string };
  /** A password or token travels in this message. */
  credentials?: boolean;
  /** Addresses of servers, and the client setting that keeps a client from going to them. */
  advertises?: { readonly addresses: readonly string[]; readonly remedy: string };
  /** Events whose `id` is that of an opened subscription belong to its request. */
  opens?: Resource;
  closes?: Resource;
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
  /** Bytes that the value takes on the wire. */
  valueSize = 0;
  status: Status | undefined;
  error: string | undefined;
  /** Hazelcast's partition or Juno's shard. */
  partition: number | undefined;
  traits: Traits = NO_TRAITS;
  diagnostics: Diagnostic[] | undefined;
  /** Where masked secrets lie. */
  secrets: Range[] | undefined;
  /** Their texts, in Latin-1, which a reply may repeat. */
  secretTexts: string[] | undefined;
  /** Whatever was not decoded may hold a secret too. */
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

  noteEntry(key: Value, keyType: string | undefined): BulkEntry {
    const entry = { key, keyType, size: 0 };
    if (this.facts?.entries) this.facts.entries.push(entry);
    else this.note({ entries: [entry] });
    return entry;
  }

  noteMissingName(name: string): void {
    this.missingNames ??= [];
    if (this.missingNames.length < MOST_MISSING_NAMES && !this.missingNames.includes(name))
      this.missingNames.push(name);
  }

  fail(error: string): void {
    this.status = 'error';
    this.error = error;
  }
}

const MOST_MISSING_NAMES = 64;
