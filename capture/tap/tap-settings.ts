import type { Destination } from '../sockets/connect-tcp.ts';
import type { UpstreamTls } from '../sockets/dial.ts';
import type { Endpoint } from '../stream.ts';

/** An endpoint's address may be a host name here. */
export interface Route {
  readonly listen: Endpoint;
  readonly to: Destination;
}

/** A listener that stands for a server which was advertised with these addresses. */
export interface Followed {
  /** The servers are no longer followed. */
  readonly hasExpired?: boolean;
  readonly listen: Endpoint;
  readonly servers: readonly string[];
}

export interface TapSettings {
  readonly routes: readonly Route[];
  /** PEM text to speak TLS to clients with. */
  readonly certificate?: { readonly cert: string; readonly key: string };
  readonly upstreamTls?: UpstreamTls;
  readonly recording?: { readonly path: string; readonly overwrite: boolean };
  /** Bytes that may wait to be decoded. */
  readonly backlogBytes: number;
  /** If messages are to be changed: plain data that says how, for the entry of the relay's thread. */
  readonly plan?: unknown;
}

export const TAP_NAME = 'tap';
