import { microsBetween, type Timestamp } from '../../capture/stream.ts';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import type { Software } from '../../dissectors/engine/message.ts';
import type { PartitionTable } from '../../dissectors/engine/routing.ts';
import type { ConnectionInfo } from '../connection-info.ts';
import type { TrafficRecord } from '../record.ts';

const MOST_CLIENTS = 256;
const MOST_SERVERS = 256;
/** In the units of a `BoundedMap`: about a hundred tables of the usual size. */
const MOST_TABLES = 2000;
/** Without an id, a host's logins at different servers are one client's if they follow each other so closely. */
const LOGIN_GAP_MICROS = 2e6;
/** Or if one comes so soon after the host's only client has heard of a change, at a server that is new to it. */
const JOINING_MICROS = 30e6;
/** What a client had queued before it got a table or a connection may go out for so long afterwards. */
const SETTLING_MICROS = 500e3;
/** A client that waits for each reply has nothing queued after so many requests. */
const SETTLING_REQUESTS = 2;
const SILENCE_MICROS = 1e6;

/** One of a client's connections. */
export interface Link {
  readonly info: ConnectionInfo;
  readonly openRequests: { readonly size: number };
  readonly software: Software | undefined;
  readonly clientId: string | undefined;
}

export const isOpen = (link: Link | undefined): boolean => link !== undefined && !link.info.closed && !link.info.ending;

/** A client gives up on a server that does not answer, and its close may never be seen. */
export function mayBeGivenUp({ info, openRequests }: Link, at: Timestamp): boolean {
  return openRequests.size > 0 && microsBetween(info.spoke[info.sideOf('server')], at) > SILENCE_MICROS;
}

/** What one instance of a client has been told, and whom it can reach. */
export class RoutingClient {
  readonly tables = new BoundedMap<number, PartitionTable>(MOST_TABLES, ({ owners }) => 4 * owners.length);
  /** Its connections may belong to several clients. */
  isDoubtful = false;
  /** It has sent keys to more than one server. */
  spreads = false;
  /** An earlier client of its host was still connected when it began. */
  hasSibling = false;
  private heardOfChangeAt: Timestamp | undefined;
  /** The servers that it has heard of, each with whether that was only after its first table. */
  private readonly isNewcomer = new BoundedMap<string, boolean>(MOST_SERVERS);
  private firstServer: string | undefined;
  private readonly connections = new BoundedMap<string, Link>(MOST_SERVERS);
  private readonly sources = new WeakMap<PartitionTable, Link>();
  private newestVersion = Number.NEGATIVE_INFINITY;
  private changedAt: Timestamp;
  private requestsSinceChange = 0;

  constructor(
    readonly hasId: boolean,
    public loggedInAt: Timestamp,
  ) {
    this.changedAt = loggedInAt;
  }

  /** With one server it cannot choose a wrong one, and a right one proves nothing. */
  get hasChoice(): boolean {
    return this.isNewcomer.size > 1;
  }

  get isConnected(): boolean {
    return [...this.connections.values()].some(isOpen);
  }

  reaches(server: string): boolean {
    return isOpen(this.connections.get(server));
  }

  /** The latest, which may have ended. */
  linkTo(server: string): Link | undefined {
    return this.connections.get(server);
  }

  sendsKeyTo(server: string): void {
    this.firstServer ??= server;
    this.spreads ||= this.firstServer !== server;
  }

  connect(server: string, link: Link, at: Timestamp): void {
    this.hearOfServer(server);
    this.connections.set(server, link);
    this.loggedInAt = at;
    this.change(at);
  }

  /** Whether a login at `server` is likely its own, to a server that has just joined the cluster. */
  followsGrowthTo(server: string, at: Timestamp): boolean {
    const { heardOfChangeAt } = this;
    if (!heardOfChangeAt || this.hasSibling || this.connections.has(server)) return false;
    const isNew = this.isNewcomer.get(server) ?? this.tables.size > 0;
    return isNew && microsBetween(heardOfChangeAt, at) <= JOINING_MICROS;
  }

  hearOf(version: number, at: Timestamp): void {
    // The first version that it hears of is no change.
    if (version > this.newestVersion && Number.isFinite(this.newestVersion)) this.heardOfChangeAt = at;
    this.newestVersion = Math.max(this.newestVersion, version);
  }

  /** After a split, versions may go back. Clients differ in what they then keep, so an older table binds none. */
  receive(table: PartitionTable, link: Link, at: Timestamp): void {
    const known = this.tables.get(table.id);
    // One client has no need to ask twice.
    if (!this.hasId && known?.version === table.version && this.sources.get(known) !== link) this.isDoubtful = true;
    if (known && known.version > table.version) this.hearOf(known.version, at);
    for (const owner of table.owners) if (owner !== undefined) this.hearOfServer(owner);
    this.tables.set(table.id, table);
    this.sources.set(table, link);
    this.change(at);
  }

  /** Whether the client can be held to this table for a request that it sends now. */
  isBoundBy(table: PartitionTable, at: Timestamp): boolean {
    if (table.version < this.newestVersion || !isOpen(this.sources.get(table))) return false;
    let waiting = 0;
    for (const link of this.connections.values()) {
      // A newer table may have been among the missing bytes.
      if (link.info.missingBytes > 0) return false;
      if (isOpen(link)) waiting += link.openRequests.size;
    }
    const hasNothingQueued = ++this.requestsSinceChange > SETTLING_REQUESTS && waiting <= 1;
    return hasNothingQueued || microsBetween(this.changedAt, at) > SETTLING_MICROS;
  }

  private hearOfServer(server: string): void {
    if (!this.isNewcomer.has(server)) this.isNewcomer.set(server, this.tables.size > 0);
  }

  private change(at: Timestamp): void {
    this.changedAt = at;
    this.requestsSinceChange = 0;
  }
}

/** Tells which connections are one client's. */
export class RoutingClients {
  private readonly latest = new BoundedMap<string, RoutingClient>(MOST_CLIENTS);

  /** For the reply to a login at `server`. */
  join({ at, protocol, message }: TrafficRecord, link: Link, server: string): RoutingClient {
    const { clientId, info, software } = link;
    const sender = clientId ?? `${info.clientHost} ${software?.name} ${software?.version}`;
    const name = `${protocol} ${message.facts?.clusterId} ${sender}`.slice(0, 256);
    const previous = this.latest.get(name);
    let client = previous;
    if (client && clientId === undefined) {
      const isRecent = microsBetween(client.loggedInAt, at) <= LOGIN_GAP_MICROS;
      if (!isRecent && !client.followsGrowthTo(server, at)) client = undefined;
      else if (client.reaches(server)) {
        client.isDoubtful = true;
        client = Object.assign(new RoutingClient(false, at), { isDoubtful: true });
      } else if (!client.isConnected) client = undefined;
    }
    client ??= new RoutingClient(clientId !== undefined, at);
    if (previous && client !== previous) client.hasSibling = previous.hasSibling || previous.isConnected;
    client.connect(server, link, at);
    this.latest.set(name, client);
    return client;
  }
}
