import { type Ending, type Endpoint, formatEndpoint, type Side, type Timestamp } from '../capture/stream.ts';
import type { Role } from '../dissectors/engine/frame.ts';

/** What is known of a connection. It is complete once the connection has ended. */
export class ConnectionInfo {
  /** `address:port`, where the source has addresses. */
  client: string | undefined;
  server: string | undefined;
  clientSide: Side = 0;
  protocol = 'unknown';
  /** Whether a dissector has taken it on. */
  decoded = false;
  encrypted = false;
  messages = 0;
  clientBytes = 0;
  serverBytes = 0;
  missingBytes = 0;
  /** When the last data passed. */
  latest: Timestamp;
  longestSilenceUs = 0;
  closed: { readonly by: Role; readonly how: 'fin' | 'reset'; readonly at: Timestamp } | undefined;
  ending: Ending | undefined;

  constructor(
    readonly conn: number,
    readonly opened: Timestamp,
    readonly fromStart: boolean,
    readonly ends?: readonly [Endpoint, Endpoint],
  ) {
    this.latest = opened;
    this.client = ends && formatEndpoint(ends[0]);
    this.server = ends && formatEndpoint(ends[1]);
  }

  roleOf(side: Side): Role {
    return side === this.clientSide ? 'client' : 'server';
  }

  setClientSide(side: Side): void {
    if (side === this.clientSide) return;
    this.clientSide = side;
    [this.client, this.server] = [this.server, this.client];
    [this.clientBytes, this.serverBytes] = [this.serverBytes, this.clientBytes];
    this.closed &&= { ...this.closed, by: this.closed.by === 'client' ? 'server' : 'client' };
  }
}
