import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { createSecureContext } from 'node:tls';
import { CaptureError, causeOf } from '../capture-error.ts';
import { descriptorShortage } from '../sockets/descriptors.ts';
import { formatEndpoint, type StreamSink } from '../stream.ts';
import { findLoop } from './own-address.ts';
import { RelayedConnection, type Relaying } from './relayed-connection.ts';
import type { Route, TapSettings } from './tap-settings.ts';

const REPEAT_SHORTAGE_MS = 60_000;

interface Listener {
  readonly server: Server;
  clients: number;
  /** When its last client left, by `performance.now`. */
  leftAt: number;
}

/** The listeners, and the connections that they accepted. */
export class Relay {
  /** With the addresses that were bound. */
  readonly routes: Route[] = [];
  /** Also those that are not bound yet. */
  private readonly servers = new Set<Server>();
  private readonly listeners = new Map<Route, Listener>();
  private readonly connections = new Set<RelayedConnection>();
  private relaying: Relaying | undefined;
  /** Clients that came between `listen` and `start`. */
  private readonly early: [Socket, Route][] = [];
  private shortageSaidAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly settings: TapSettings,
    private readonly warn: (text: string) => void,
  ) {}

  /** Throws a CaptureError. */
  async listen(): Promise<void> {
    for (const route of this.settings.routes) await this.add(route);
    const loop = await findLoop(this.routes);
    if (loop)
      throw new CaptureError(
        `--to ${formatEndpoint(loop.to)} is the tap itself, which would loop; aim it at the server`,
      );
  }

  /** Gives the route with the address that was bound. Throws a CaptureError. */
  async add({ listen, to }: Route): Promise<Route> {
    const server = createServer({ allowHalfOpen: true, pauseOnConnect: true, noDelay: true });
    this.servers.add(server);
    await once(server.listen(listen.port, listen.address), 'listening').catch((error: unknown) => {
      this.servers.delete(server);
      throw new CaptureError(`cannot listen on ${formatEndpoint(listen)}: ${causeOf(error)}`);
    });
    const { address, port } = server.address() as AddressInfo;
    const route = { listen: { address, port }, to };
    server.on('connection', (tcp) => this.accept(tcp, route));
    server.on('error', (error) => this.warn(`cannot accept a connection: ${causeOf(error)}`));
    this.routes.push(route);
    this.listeners.set(route, { server, clients: 0, leftAt: 0 });
    return route;
  }

  remove(route: Route): void {
    const listener = this.listeners.get(route);
    if (!listener) return;
    listener.server.close();
    this.servers.delete(listener.server);
    this.listeners.delete(route);
    this.routes.splice(this.routes.indexOf(route), 1);
  }

  /** When it last had a client, by `performance.now`: 0 if never, and infinity while it has one. */
  lastUsed(route: Route): number {
    const { clients = 0, leftAt = 0 } = this.listeners.get(route) ?? {};
    return clients > 0 ? Number.POSITIVE_INFINITY : leftAt;
  }

  start(sink: StreamSink, intercept: Relaying['intercept']): void {
    const { certificate, upstreamTls } = this.settings;
    this.relaying = {
      sink,
      intercept,
      opened: 0,
      upstreamTls,
      secureContext: certificate && createSecureContext(certificate),
      onDialled: () => this.checkDescriptors(),
    };
    for (const [tcp, route] of this.early.splice(0)) this.accept(tcp, route);
  }

  stop(): void {
    for (const server of this.servers) server.close();
    for (const [tcp] of this.early) tcp.destroy();
    for (const connection of this.connections) connection.stop();
  }

  private accept(tcp: Socket, route: Route): void {
    if (!this.relaying) {
      this.early.push([tcp, route]);
      return;
    }
    // Before dialling, since the check would compete with the look-up of a name for the last descriptor.
    this.checkDescriptors();
    const listener = this.listeners.get(route) as Listener;
    listener.clients++;
    const connection: RelayedConnection = new RelayedConnection(tcp, route, this.relaying, () => {
      if (!this.connections.delete(connection)) return;
      listener.clients--;
      listener.leftAt = performance.now();
    });
    this.connections.add(connection);
  }

  /** With no descriptor left, Node closes new connections without an event, so it has to be said beforehand. */
  private checkDescriptors(): void {
    if (performance.now() - this.shortageSaidAt < REPEAT_SHORTAGE_MS) return;
    const shortage = descriptorShortage();
    if (!shortage) return;
    this.shortageSaidAt = performance.now();
    this.warn(`${causeOf(shortage)}; new clients are turned away until others leave`);
  }
}
