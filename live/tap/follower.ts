import { causeOf } from '../../capture/capture-error.ts';
import { type Endpoint, formatEndpoint } from '../../capture/stream.ts';
import { reaches } from '../../capture/tap/own-address.ts';
import type { RelayControl } from '../../capture/tap/serve-relay.ts';
import type { Route } from '../../capture/tap/tap-settings.ts';
import type { Relayed } from '../../capture/tap/wire.ts';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import type { Advertisement, Original, Redirection } from '../../dissectors/engine/tap-replies.ts';

const HOST = /^[\w.:%-]{1,255}$/;
const MOST_HOSTS = 16;
const MOST_NAMED = 16;
const SHARED = '';

export interface Rewrite {
  readonly bytes: Buffer;
  readonly text: string;
}

interface Server {
  readonly endpoints: readonly string[];
  readonly opening: Promise<Route | undefined>;
  /** Set once the listener is open. */
  route?: Route;
  /** By `performance.now`. */
  advertisedAt: number;
}

/** A server is identified by all its addresses together, since several servers may list 127.0.0.1. */
const identityOf = ({ hosts, port }: Advertisement): string => `${hosts.toSorted()} ${port}`;
const keyOf = (found: Advertisement, { route }: Relayed): string => `${route.listen.address} ${identityOf(found)}`;

/** Keeps a listener for each advertised server, and rewrites replies to advertise the listener instead. */
export class Follower {
  /** By the address that the listener is bound to, and the server. */
  private readonly servers = new Map<string, Server>();
  /** The listeners that were not asked for by --listen, and so may be closed. */
  private readonly added = new WeakSet<Route>();
  /** For each address, the one server that lists it. */
  private readonly listedBy: BoundedMap<string, string>;
  private hasReachedLimit = false;

  constructor(
    private readonly relay: RelayControl,
    private readonly advertise: string | undefined,
    private readonly mostServers: number,
  ) {
    this.listedBy = new BoundedMap(mostServers * MOST_HOSTS);
  }

  /** Undefined if the message stays as it is. */
  async rewrite(
    { bytes, tree }: Original,
    redirection: Redirection,
    connection: Relayed,
  ): Promise<Rewrite | undefined> {
    const all = redirection.advertisements(tree).flatMap((found) => this.usable(found) ?? []);
    const advertisedAt = performance.now();
    for (const found of all) {
      this.noteListing(found);
      const known = this.servers.get(keyOf(found, connection));
      if (known) known.advertisedAt = advertisedAt;
    }
    const address = this.advertise ?? connection.reached.address;
    const parts: Buffer[] = [];
    const changes = new Set<string>();
    let copied = 0;
    for (const found of all) {
      const route = await this.routeTo(found, connection, advertisedAt);
      if (!route) continue;
      const { port } = route.listen;
      parts.push(bytes.subarray(copied, found.offset), redirection.address(address, port));
      copied = found.offset + found.size;
      changes.add(`${endpointsOf(found).join(' or ')} to ${formatEndpoint({ address, port })}`);
    }
    if (changes.size === 0) return undefined;
    const rewritten = Buffer.concat([...parts, bytes.subarray(copied)]);
    redirection.resize?.(rewritten);
    const more = changes.size > MOST_NAMED ? `, and ${changes.size - MOST_NAMED} more` : '';
    return { bytes: rewritten, text: `the tap rewrote ${[...changes].slice(0, MOST_NAMED).join(', ')}${more}` };
  }

  /** Undefined if it cannot be dialled, or leads to the tap already. */
  private usable(found: Advertisement): Advertisement | undefined {
    const { port } = found;
    const hosts = found.hosts.filter((host) => HOST.test(host)).slice(0, MOST_HOSTS);
    const isOurs = ({ listen }: Route): boolean =>
      hosts.some(
        (address) => (address === this.advertise && port === listen.port) || reaches({ address, port }, listen),
      );
    return hosts.length > 0 && port > 0 && port <= 0xffff && !this.relay.routes.some(isOurs)
      ? { ...found, hosts }
      : undefined;
  }

  private noteListing(found: Advertisement): void {
    const identity = identityOf(found);
    for (const endpoint of endpointsOf(found))
      this.listedBy.set(endpoint, (this.listedBy.get(endpoint) ?? identity) === identity ? identity : SHARED);
  }

  private routeTo(found: Advertisement, connection: Relayed, advertisedAt: number): Server['opening'] | undefined {
    const key = keyOf(found, connection);
    const known = this.servers.get(key);
    if (known) return known.opening;
    const endpoints = endpointsOf(found);
    const isFull = this.servers.size >= this.mostServers && !this.expireOne(advertisedAt);
    if (isFull && !this.hasReachedLimit)
      this.relay.warn(`${endpoints[0]} and later servers are not followed; raise --limit followed-servers=N`);
    this.hasReachedLimit = isFull;
    if (isFull) return undefined;
    const opening = this.open(found, connection).then(
      (route) => (server.route = route),
      (error: unknown) => {
        this.servers.delete(key);
        this.relay.warn(`${endpoints[0]} is not followed: ${causeOf(error)}`);
        return undefined;
      },
    );
    const server: Server = { endpoints, opening, advertisedAt };
    this.servers.set(key, server);
    return opening;
  }

  /** Closes the listener of the server that has been unused and unadvertised longest, if any has been since `time`. */
  private expireOne(time: number): boolean {
    const { relay, servers } = this;
    const [oldest] = [...servers]
      .flatMap(([key, { route, endpoints, advertisedAt }]) =>
        route ? [{ key, route, endpoints, seenAt: Math.max(advertisedAt, relay.lastUsed(route)) }] : [],
      )
      .filter(({ seenAt }) => seenAt < time)
      .sort((a, b) => a.seenAt - b.seenAt);
    if (!oldest) return false;
    const { key, route, endpoints } = oldest;
    servers.delete(key);
    if (!this.added.has(route) || [...servers.values()].some((other) => other.route === route)) return true;
    relay.remove(route);
    relay.followed({ listen: route.listen, servers: endpoints, hasExpired: true });
    return true;
  }

  /** A server that the tap relays to already keeps its listener. */
  private async open(found: Advertisement, { route: own, ends: [, server] }: Relayed): Promise<Route> {
    const { port } = found;
    const isItsOwn = (address: string): boolean => this.listedBy.get(formatEndpoint({ address, port })) !== SHARED;
    const isIt = (to: Endpoint): boolean =>
      to.port === port && found.hosts.includes(to.address) && isItsOwn(to.address);
    // The nearer an address is to one that has answered, the likelier it is to be reachable.
    const rank = (host: string): number => (isItsOwn(host) ? 1000 : 0) + sharedLength(host, server.address);
    const [address = '', ...alternatives] = found.hosts.toSorted((a, b) => rank(b) - rank(a));
    const existing =
      this.relay.routes.find(({ listen, to }) => listen.address === own.listen.address && isIt(to)) ??
      (isIt(server) ? own : undefined);
    const route =
      existing ?? (await this.relay.add({ listen: { ...own.listen, port: 0 }, to: { address, port, alternatives } }));
    if (!existing) this.added.add(route);
    this.relay.followed({ listen: route.listen, servers: endpointsOf(found) });
    return route;
  }
}

function endpointsOf({ hosts, port }: Advertisement): string[] {
  return hosts.map((address) => formatEndpoint({ address, port }));
}

function sharedLength(a: string, b: string): number {
  const differing = [...a].findIndex((character, index) => character !== b[index]);
  return differing < 0 ? a.length : differing;
}
