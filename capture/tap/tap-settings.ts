import type { UpstreamTls } from '../sockets/dial.ts';
import type { Endpoint } from '../stream.ts';

/** An endpoint's address may be a host name here. */
export interface Route {
  readonly listen: Endpoint;
  readonly to: Endpoint;
}

export interface TapSettings {
  readonly routes: readonly Route[];
  /** PEM text to speak TLS to clients with. */
  readonly certificate?: { readonly cert: string; readonly key: string };
  readonly upstreamTls?: UpstreamTls;
  readonly recording?: { readonly path: string; readonly overwrite: boolean };
  /** Bytes that may wait to be decoded. */
  readonly backlogBytes: number;
}

export const TAP_NAME = 'tap';
