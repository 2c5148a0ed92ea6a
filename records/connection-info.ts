import type { Ends, Holdup, Instant, Preamble } from '../capture/stream.ts';
import { type Ending, formatEndpoint, microsBetween, otherSide, type Side, type Timestamp } from '../capture/stream.ts';
import { otherRole, type Role } from '../dissectors/engine/frame.ts';
import type { Protocol } from '../dissectors/engine/protocol.ts';

export interface Addresses {
  readonly client: string;
  readonly server: string;
}

const MOST_HOLDUPS = 64;

/** With the connection's latest record when it was first told. */
export type PlacedHoldup = Holdup & { readonly record: number | undefined };

/** Shared, since few connections have any, and empty lists for each would add up. */
const NONE: readonly never[] = [];
const NOT_PROXIED = {};

/** What is known of a connection. It is complete once the connection has ended. */
export class ConnectionInfo {
  /** `address:port`, where the source has addresses. Behind a proxy they are those that its preamble names. */
  client: string | undefined;
  server: string | undefined;
  /** Those on its packets. */
  wire: Addresses | undefined;
  /** What the client called itself in its login. It is printable and of bounded length. */
  clientName: string | undefined;
  /** The name under which the client is counted, if it chose one; see `ServiceNames`. */
  service: string | undefined;
  clientSide: Side = 0;
  protocol = 'unknown';
  /** Whether a dissector has taken it on. */
  decoded = false;
  /** That dissector comes from `--spec`. */
  isDescribed = false;
  /** If none has: the other protocol of one of our products that it speaks, or that only its port suggests. */
  relative: { readonly description: string; readonly isByPort: boolean } | undefined;
  /** Only between peers, where the client is merely the end that dialled: the addresses that the ends give as their own. */
  peerNames: Partial<Record<Role, string>> | undefined;
  encrypted = false;
  hasProxyCredentials = false;
  messages = 0;
  clientBytes = 0;
  serverBytes = 0;
  missingBytes = 0;
  /** What relative times count from. */
  captureStart: Instant | undefined;
  /** If it began in the background of an incident's recording: the time from which all its packets were kept. */
  wholeFrom: Timestamp | undefined;
  /** When the last data passed. */
  latest: Timestamp;
  longestSilenceUs = 0;
  /** For each side: when it last sent data, and the longest time for which it sent none. */
  readonly spoke: [Timestamp, Timestamp];
  readonly silenceUs: [number, number] = [0, 0];
  /** The source shows both directions, as any without packets does. */
  isTwoWay: boolean;
  sawClockStep = false;
  /** How a rule of the tap ended it. */
  cutByTap: 'fin' | 'reset' | undefined;
  /** It is TLS, and the capture has all else that it takes to decrypt it. */
  needsKeyLog = false;
  tlsAlerts: readonly { readonly by: Role; readonly name: string }[] = NONE;
  closed: { readonly by: Role; readonly how: 'fin' | 'reset'; readonly at: Timestamp } | undefined;
  ending: Ending | undefined;
  latestRecord: number | undefined;
  /** At the limit, the shortest makes room. */
  holdups: readonly PlacedHoldup[] = NONE;
  hasDroppedHoldups = false;
  private proxied: Readonly<Pick<Preamble, 'client' | 'server'>> = NOT_PROXIED;
  private translations: readonly { readonly from: Side; readonly ends: Ends }[] = NONE;

  constructor(
    readonly conn: number,
    readonly opened: Timestamp,
    readonly fromStart: boolean,
    readonly ends?: Ends,
  ) {
    this.latest = opened;
    this.isTwoWay = opened.packet === 0;
    this.spoke = [opened, opened];
    this.name();
  }

  get alsoSeenAs(): Addresses[] {
    const all = this.views.map((ends) => this.addressesIn(ends));
    return all.filter(({ client, server }) => client !== this.client || server !== this.server);
  }

  /** A client's port differs with each connection, so clients go by their address. */
  get clientHost(): string | undefined {
    return this.client && hostOf(this.client);
  }

  usesPortOf({ ports }: Protocol): boolean {
    const { server } = this.proxied;
    if (server && ports.includes(server.port)) return true;
    return this.views.some((ends) => ends.some(({ port }) => ports.includes(port)));
  }

  private get views(): Ends[] {
    return this.ends ? [this.ends, ...this.translations.map(({ ends }) => ends)] : [];
  }

  /** Whether nothing is missing between its opening and what follows. */
  get isSeenWhole(): boolean {
    return this.fromStart && this.wholeFrom === undefined;
  }

  /** Silence counts only from the time when all packets were kept. */
  beginInBackground({ seconds, nanos }: Instant): void {
    this.wholeFrom = this.latest = this.spoke[0] = this.spoke[1] = { ...this.opened, seconds, nanos };
  }

  isBackground(at: Instant): boolean {
    return this.wholeFrom !== undefined && microsBetween(at, this.wholeFrom) > 0;
  }

  addPreamble({ client, server, hasCredentials = false }: Preamble): void {
    this.hasProxyCredentials ||= hasCredentials;
    this.proxied = { client: this.proxied.client ?? client, server: server ?? this.proxied.server };
    this.name();
  }

  addHoldup(holdup: Holdup): void {
    const { kind, from, since } = holdup;
    const known = this.holdups.find(
      (it) => it.kind === kind && it.from === from && microsBetween(it.since, since) === 0,
    );
    const all = [
      ...this.holdups.filter((it) => it !== known),
      { ...holdup, record: known?.record ?? this.latestRecord },
    ];
    if (all.length > MOST_HOLDUPS) {
      all.sort((a, b) => microsBetween(b.since, b.until) - microsBetween(a.since, a.until)).pop();
      this.hasDroppedHoldups = true;
    }
    this.holdups = all;
  }

  forgetHoldups(before: Timestamp): void {
    this.holdups = this.holdups.filter(({ until }) => microsBetween(before, until) > 0);
  }

  addTranslation(translation: { readonly from: Side; readonly ends: Ends }): void {
    this.translations = [...this.translations, translation];
    // Records that have been shown keep their addresses.
    if (this.messages === 0) this.name();
  }

  /** Between peers: this connection as it stands at any time, with `caller` as its client and the peers by their own names. */
  calledBy(caller: Role): ConnectionInfo {
    const nameOf = (role: Role): PropertyDescriptor => ({ get: () => this.peerNames?.[role] ?? this[role] });
    const turned = {
      clientSide: { get: () => otherSide(this.clientSide) },
      closed: { get: () => this.closed && { ...this.closed, by: otherRole(this.closed.by) } },
    };
    return Object.create(this, {
      client: nameOf(caller),
      server: nameOf(otherRole(caller)),
      ...(caller === 'server' && turned),
    });
  }

  /** Whether it is on a port that the user named for the protocol. */
  isClaimedBy(protocol: Protocol): boolean {
    return protocol.claimsPorts === true && this.usesPortOf(protocol);
  }

  roleOf(side: Side): Role {
    return side === this.clientSide ? 'client' : 'server';
  }

  sideOf(role: Role): Side {
    return role === 'client' ? this.clientSide : otherSide(this.clientSide);
  }

  setClientSide(side: Side): void {
    if (side === this.clientSide) return;
    this.clientSide = side;
    this.name();
    [this.clientBytes, this.serverBytes] = [this.serverBytes, this.clientBytes];
    this.closed &&= { ...this.closed, by: otherRole(this.closed.by) };
  }

  /** It goes by the addresses that the client uses: the first on its packets, and the last on the server's. */
  private name(): void {
    const ends = this.translations.findLast(({ from }) => from !== this.clientSide)?.ends ?? this.ends;
    const { client, server } = this.proxied;
    this.wire = ends && this.addressesIn(ends);
    this.client = client ? formatEndpoint(client) : this.wire?.client;
    this.server = server ? formatEndpoint(server) : this.wire?.server;
  }

  private addressesIn(ends: Ends): Addresses {
    return { client: formatEndpoint(ends[this.clientSide]), server: formatEndpoint(ends[otherSide(this.clientSide)]) };
  }
}

export function hostOf(endpoint: string): string {
  return endpoint.slice(0, endpoint.lastIndexOf(':')).replace(/^\[|\]$/g, '');
}

export function portOf(endpoint: string): number {
  return Number(endpoint.slice(endpoint.lastIndexOf(':') + 1));
}
