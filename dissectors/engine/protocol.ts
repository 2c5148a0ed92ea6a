import type { Catalogue } from './catalogue.ts';
import type { Frame, Role } from './frame.ts';
import type { Acknowledged, Message, Traits } from './message.ts';
import type { Probe } from './probe.ts';
import type { Reader } from './reader.ts';
import type { PartitionTables, Placement } from './routing.ts';
import type { Sender } from './send.ts';
import type { Settings } from './settings.ts';
import type { TapReplies } from './tap-replies.ts';
import type { Value } from './value.ts';

/** How sure a protocol is that one of its messages begins at some byte. */
export const Confidence = {
  no: 0,
  /** Too few bytes to tell. */
  undecided: 1,
  /** The header fits, but chance could have made it: what follows has to agree. */
  likely: 2,
  sure: 3,
} as const;
export type Confidence = (typeof Confidence)[keyof typeof Confidence];

/** What `measure` returns for bytes that cannot begin a message. */
export const NOT_A_MESSAGE = -1;

/** A request, as its reply and its events need it. */
export interface RequestInfo {
  readonly n: number;
  readonly at: Acknowledged['at'];
  readonly id: string | undefined;
  readonly op: string | undefined;
  readonly code: number | undefined;
  readonly target: string | undefined;
  readonly key: Value | undefined;
  readonly keyType: string | undefined;
  readonly statement: string | undefined;
  readonly traits: Traits;
  readonly dialect: string | undefined;
  readonly protocolState: unknown;
  readonly secretTexts: readonly string[] | undefined;
  /** Roughly the bytes of its key, target and memo; 0 for a short request. */
  readonly footprint: number;
}

export interface OpenRequests {
  /** The oldest open request with this id. Messages that have none share the id ''. Between peers, say who answers it. */
  find(id: string, replier?: Role): RequestInfo | undefined;
}

/** One connection's state. */
export interface Conversation<Context> {
  /** Judges by the header alone, for detection and for finding a boundary again. It changes nothing. */
  recognize(from: Role, bytes: Buffer, start: number, end: number): Confidence;
  /**
   * The size of the message at a known boundary. A result beyond `end - start` means "at least this":
   * ask again when so many bytes are there, with that result as `earlier`.
   */
  measure(from: Role, bytes: Buffer, start: number, end: number, earlier?: number): number;
  /** For protocols with fragments: the whole message once `frame` completes one. */
  assemble?(frame: Frame): Frame | undefined;
  /** Takes away the fragments that will never be completed; at the connection's end, all of them. */
  abandoned?(ended: boolean): Frame[];
  /**
   * What earlier messages say about this one. It is kept for as long as the message may be shown again,
   * so it must be plain, immutable data, shared between messages wherever it can be.
   */
  recall(frame: Frame): Context;
  /** Called once for each message, in order. `request` is the message itself or the request that it answers. */
  learn?(message: Message, request: RequestInfo | undefined): void;
}

export type PartKind = 'value' | 'frames';

/** One capture's knowledge, shared by all its connections. */
export interface Dissector<Context = unknown> {
  /** If a connection's login was not seen, only the hosts can tell whose it is. */
  converse(requests: OpenRequests, fromStart: boolean, clientHost?: string, serverHost?: string): Conversation<Context>;
  /** May be repeated at any time. It adds to the shared knowledge, and touches no conversation. */
  decode(r: Reader, context: Context): void;
  /** Where a client with these tables should send a whole, well-formed request. Only the report asks. */
  place?(request: Message, tables: PartitionTables, frame: Frame): Placement | undefined;
  /** Whether one of a message's `missingNames` has been learned by now. */
  knows?(name: string): boolean;
  /** Learns the name of a cache from the user, where messages have only its hash. */
  addTarget?(name: string): void;
  /** Another capture begins, which the names and schemas serve too. It forgets the calls that were under way. */
  nextCapture?(): void;
  /** What it takes for granted, such as a byte order. When that changes, earlier messages may decode differently. */
  assumes?(): unknown;
  /** Its names and schemas, for content layers that hold the protocol's own values. */
  readonly knowledge?: object;
  /** Readers for what documents show without a message around it. */
  readonly parts?: Readonly<Partial<Record<PartKind, (r: Reader) => void>>>;
}

/** Traffic that is named and not decoded. */
export interface Signature {
  readonly protocol: string;
  readonly description: string;
  /** Only a hint, for a connection whose start was not captured. */
  readonly ports?: readonly number[];
  /** `head` is the first bytes that one end was seen to send. Undefined means that more of them are needed. */
  matches(head: Buffer, fromStart: boolean): boolean | undefined;
}

export interface Protocol {
  readonly name: string;
  /** Only a hint, unless it `claimsPorts`. */
  readonly ports: readonly number[];
  /** The user named its ports, so there it goes before any signature that the same bytes match. */
  readonly claimsPorts?: boolean;
  /** A request may get several replies, of which all but the last say `isPartial`. */
  readonly repliesInParts?: boolean;
  /** Other protocols of the same product. */
  readonly relatives?: readonly Signature[];
  /** How its connections begin, to name it where a client of another protocol has come to its port. */
  readonly greeting?: Signature;
  /** Its values are those of this protocol, and have its field names. */
  readonly borrowsFieldsOf?: string;
  /** It comes from a user's description, so nobody has vouched for what its members hold. */
  readonly isDescribed?: boolean;
  /** Replies have no id, so no message may overtake another. */
  readonly pairsByOrder?: boolean;
  /** It runs between the servers of a cluster. Both ends call, and a reply may take any connection between the two. */
  readonly isBetweenPeers?: boolean;
  readonly probe?: Probe;
  readonly sender?: Sender;
  readonly tapReplies?: TapReplies;
  /** The names that a record's `op` can have, apart from those made of a number or taken from the wire. */
  operationNames?(): readonly string[];
  catalogue(): Catalogue;
  dissector(settings: Settings): Dissector;
}

/** A test for `Signature.matches`: the head begins with one of these Latin-1 strings. */
export function beginsWith(...prefixes: string[]): (head: Buffer) => boolean | undefined {
  return (head) => {
    const text = head.toString('latin1', 0, 32);
    if (prefixes.some((prefix) => text.startsWith(prefix))) return true;
    return prefixes.some((prefix) => prefix.startsWith(text)) ? undefined : false;
  };
}
