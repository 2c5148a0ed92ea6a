export interface DecodeLimits {
  readonly messageBytes: number;
  /** Levels of the field tree. A nested value takes one to three. */
  readonly nesting: number;
  /** Bytes that one message may expand to by decompression or by references to its own parts. */
  readonly expandedBytes: number;
  /** Memory that the decoded values of one message may take, by estimate. */
  readonly decodedBytes: number;
  /** Nodes in one message's tree. Later values are still whole, but are not taken apart. */
  readonly treeNodes: number;
  /** Entries in each table of learned things: names, types, schemas, cursors. */
  readonly learned: number;
}

export const DECODE_LIMITS: DecodeLimits = {
  messageBytes: 128 * 2 ** 20,
  nesting: 400,
  expandedBytes: 64 * 2 ** 20,
  decodedBytes: 2 * 2 ** 30,
  treeNodes: 500_000,
  learned: 100_000,
};

/** What other captures have taught: the entries of each table, by its name. */
export type Lessons = ReadonlyMap<string, ReadonlyMap<unknown, unknown>>;

/** What the user adds to the bytes. */
export interface Settings {
  /** Called for each `KnowledgeTable` that a dissector makes. */
  readonly observeTable?: () => TableObserver;
  /** Called for each table whose entries hold for other captures too. */
  readonly offerTable?: (name: string, entries: () => Iterable<readonly [unknown, unknown]>) => void;
  readonly lessons?: Lessons;
  readonly limits: DecodeLimits;
  readonly showSecrets?: boolean;
  /** Nobody will read the meanings in trees, so those that take work are left out. */
  readonly withoutMeanings?: boolean;
  /** The user's own reader of keys and values. */
  readonly decoder?: (bytes: Buffer, type: string, target: string | undefined) => unknown;
  /** Juno's AES keys, by key version. */
  readonly keystore?: readonly Buffer[];
  /** Whether Juno payloads begin with a type byte, instead of inferring it. */
  readonly junoPayload?: 'typed' | 'untyped';
  /** Cache, type and field names whose hashes Ignite may use. */
  readonly names?: readonly string[];
  /** The protocol version of Ignite connections whose handshake is missing. */
  readonly igniteVersion?: string;
  /** The operation, by name or code, that replies answer when their request is missing. */
  readonly replyTo?: string;
}

/** A setting makes no sense. The message is for the user. */
export class SettingError extends Error {}

export interface TableObserver {
  /** Also called for a key that is not in the table. */
  read(key: unknown): void;
  written(key: unknown, item: unknown, previous: unknown): void;
  deleted(key: unknown): void;
}
