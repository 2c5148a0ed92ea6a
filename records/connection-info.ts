import type { Ends } from '../capture/stream.ts';
import { type Ending, formatEndpoint, otherSide, type Side, type Timestamp } from '../capture/stream.ts';
import type { Role } from '../dissectors/engine/frame.ts';

export interface Addresses {
  readonly client: string;
  readonly server: string;
}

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
  /** For each side: when it last sent data, and the longest time for which it sent none. */
  readonly spoke: [Timestamp, Timestamp];
  readonly silenceUs: [number, number] = [0, 0];
  sawClockStep = false;
  closed: { readonly by: Role; readonly how: 'fin' | 'reset'; readonly at: Timestamp } | undefined;
  ending: Ending | undefined;
  /** The addresses that it goes by, and those that it has elsewhere on its way. */
  private named: Ends | undefined;
  private readonly translations: { readonly from: Side; readonly ends: Ends }[] = [];

  constructor(
    readonly conn: number,
    readonly opened: Timestamp,
    readonly fromStart: boolean,
    readonly ends?: Ends,
  ) {
    this.latest = opened;
    this.spoke = [opened, opened];
    this.name();
  }

  get alsoSeenAs(): Addresses[] {
    const views = [this.ends, ...this.translations.map(({ ends }) => ends)];
    return views.flatMap((ends) => (ends && ends !== this.named ? [this.addressesIn(ends)] : []));
  }

  addTranslation(translation: { readonly from: Side; readonly ends: Ends }): void {
    this.translations.push(translation);
    // Records that have been shown keep their addresses.
    if (this.messages === 0) this.name();
  }

  roleOf(side: Side): Role {
    return side === this.clientSide ? 'client' : 'server';
  }

  setClientSide(side: Side): void {
    if (side === this.clientSide) return;
    this.clientSide = side;
    this.name();
    [this.clientBytes, this.serverBytes] = [this.serverBytes, this.clientBytes];
    this.closed &&= { ...this.closed, by: this.closed.by === 'client' ? 'server' : 'client' };
  }

  /** It goes by the addresses that the client uses: the first on its packets, and the last on the server's. */
  private name(): void {
    this.named = this.translations.findLast(({ from }) => from !== this.clientSide)?.ends ?? this.ends;
    if (this.named) Object.assign(this, this.addressesIn(this.named));
  }

  private addressesIn(ends: Ends): Addresses {
    return { client: formatEndpoint(ends[this.clientSide]), server: formatEndpoint(ends[otherSide(this.clientSide)]) };
  }
}
