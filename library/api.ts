/** The library's own public types. They import nothing, so that users need no other declarations. */

export interface Options {
  /** Skips detection: `ignite`, `ignite-jdbc`, `ignite3`, `hazelcast`, `hazelcast-member`, `juno` or `kvak`. */
  readonly protocol?: string;
  /** A display filter. */
  readonly filter?: string;
  /** Adds `tree`, with the byte range of each field. */
  readonly ranges?: boolean;
  readonly showSecrets?: boolean;
  /** Leaves out users' data: keys become pseudonyms, and values show only their type and size. */
  readonly redact?: boolean;
  /** A secret of at least 16 bytes that keeps the pseudonyms the same from call to call. */
  readonly redactKey?: string | Uint8Array;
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

/** Several are one capture, in time order. */
export type Captures = ByteSource | readonly ByteSource[];

type CaptureOptions = Omit<Options, 'ranges' | 'from'>;

export interface ReportOptions extends CaptureOptions {
  /** The most rows of each ranking. */
  readonly top?: number;
}

/** Captured with tcpdump or dumpcap. */
export interface NetworkInterface {
  readonly interface: string;
  readonly captureFilter?: string;
}

export interface WatchOptions extends CaptureOptions {
  /** The length of an interval, in whole seconds. */
  readonly every?: number;
  /** A directory in which to save the packets of each incident. */
  readonly record?: string;
  /** Bytes for all recordings in that directory. */
  readonly recordLimit?: number;
  /** `PORT` or `HOST:PORT`, where Prometheus metrics are served while the watch runs. */
  readonly metrics?: number | string;
  /** Hears the `HOST:PORT` that the metrics got. */
  readonly onMetrics?: (address: string) => void;
}

/** A path, or the text itself with a name for its verdicts. */
export type DocumentSource = string | { readonly text: string; readonly name?: string };

export interface VerifyOptions extends Omit<CaptureOptions, 'filter' | 'redact' | 'redactKey'> {
  /** What the samples are, instead of detecting it. */
  readonly as?: 'message' | 'value' | 'frames';
}

/** Certificates and keys are PEM text. `name` is the one that the server's certificate must have. */
export interface UpstreamTlsOptions {
  readonly ca?: string;
  readonly name?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly insecure?: boolean;
}

export interface SendOptions extends Omit<Options, 'from' | 'replyTo' | 'redact' | 'redactKey'> {
  readonly cluster?: string;
  readonly user?: string;
  readonly password?: string;
  readonly apiKey?: string;
  readonly tls?: boolean | UpstreamTlsOptions;
  /** For the connection, and for each reply. */
  readonly timeoutMs?: number;
  readonly ttlMs?: number;
  readonly waitMs?: number;
  readonly create?: boolean;
  readonly appName?: string;
}

/** A `miss` found nothing, or no room. */
export type SendOutcome = 'ok' | 'miss' | 'error' | 'no-answer';

/** An input or an option cannot be used. A malformed message is no error, but a record with a diagnostic. */
export class GridtapError extends Error {
  override readonly name = 'GridtapError';
}
