/** The library's own public types. They import nothing, so that users need no other declarations. */

export interface Options {
  /** Skips detection: `ignite`, `hazelcast`, `juno` or `kvak`. */
  readonly protocol?: string;
  /** A display filter. */
  readonly filter?: string;
  /** Adds `tree`, with the byte range of each field. */
  readonly ranges?: boolean;
  readonly showSecrets?: boolean;
  /** The text of Juno's `keystore.toml`. */
  readonly keystore?: string;
  /** The text of an NSS key log, to decrypt TLS. */
  readonly keylog?: string;
  /** Other captures, from which only names and schemas are taken. `decodeMessage` cannot wait for them. */
  readonly learn?: readonly ByteSource[];
  /** Cache, type and field names that resolve Ignite's hashes. */
  readonly names?: readonly string[];
  /** Reads keys and values of your own formats. It returns their content, bytes to read on, or undefined to pass. */
  readonly decoder?: (bytes: Uint8Array, type: string, target: string | undefined) => unknown;
  readonly igniteVersion?: string;
  /** The Ignite operation that replies answer when their request is missing. */
  readonly replyTo?: string;
  readonly junoPayload?: 'typed' | 'untyped';
  /** Who sent bare bytes, instead of detecting it. */
  readonly from?: 'client' | 'server';
  /** By the names that `--limit` takes, such as `{ 'message-bytes': 1e9 }`. */
  readonly limits?: Readonly<Record<string, number>>;
  /** Hears what the command line would print as warnings, such as that a capture is cut short. */
  readonly onWarning?: (text: string) => void;
  /** Ends the records early, without an error. */
  readonly signal?: AbortSignal;
}

/** A path, the bytes themselves, or a stream of them. */
export type ByteSource = string | Uint8Array | AsyncIterable<Uint8Array>;

/** An input or an option cannot be used. A malformed message is no error, but a record with a diagnostic. */
export class GridtapError extends Error {
  override readonly name = 'GridtapError';
}
