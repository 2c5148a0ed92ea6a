import { isIP, type Socket } from 'node:net';
import { type SecureContext, TLSSocket } from 'node:tls';
import { causeOf, errorCode } from '../capture-error.ts';
import { now } from '../sockets/clock.ts';
import { DialError, dial, type Link, localOf, peerOf, type UpstreamTls } from '../sockets/dial.ts';
import {
  type ConnectionSink,
  type Endpoint,
  type Ends,
  formatEndpoint,
  otherSide,
  type Side,
  type StreamSink,
} from '../stream.ts';
import { type Route, TAP_NAME } from './tap-settings.ts';
import { type Interceptor, Wire } from './wire.ts';

const PATIENCE_MS = 10_000;
/** How long bytes that came before a reset may take to go out ahead of it. */
const LAST_WORDS_MS = 1000;
const RESETS = ['ECONNRESET', 'EPIPE', 'ENOTCONN'];
const NAMES = ['client', 'server'] as const;

export interface Relaying {
  readonly sink: StreamSink;
  readonly secureContext: SecureContext | undefined;
  readonly upstreamTls: UpstreamTls | undefined;
  /** If unset, all bytes are relayed unchanged. */
  readonly intercept: ((wire: Wire) => Interceptor) | undefined;
  /** Connections that the sink has been told of. */
  opened: number;
  onDialled(): void;
}

/** One client's connection and the one made for it to the server. Side 0 is the client. */
export class RelayedConnection {
  private readonly links: Link[];
  private readonly client: Endpoint;
  private readonly stopping = new AbortController();
  private watcher: ConnectionSink | undefined;
  private interceptor: Interceptor | undefined;
  private finishedSides = 0;
  private openLinks = 2;
  private isClosing = false;

  /** `tcp` must be paused, so that nothing is read before it can be passed on. */
  constructor(
    tcp: Socket,
    private readonly route: Route,
    private readonly relaying: Relaying,
    private readonly onClosed: () => void,
  ) {
    const { secureContext } = relaying;
    const stream = secureContext ? new TLSSocket(tcp, { isServer: true, secureContext }) : tcp;
    this.client = peerOf(tcp);
    this.links = [{ tcp, stream }];
    for (const socket of [tcp, stream]) socket.on('error', () => {});
    this.connect().catch((error: unknown) => this.refuse(error));
  }

  stop(): void {
    this.endWatch('input-ended');
    this.stopping.abort();
    for (const { stream } of this.links) stream.destroy();
  }

  private async connect(): Promise<void> {
    const { relaying } = this;
    const { to } = this.route;
    const [client] = this.links as [Link];
    if (client.stream !== client.tcp) await handshake(client.stream);
    const server = await dial(to, relaying.upstreamTls, PATIENCE_MS, this.stopping.signal).catch((error: unknown) => {
      const how = error instanceof DialError ? error.how : undefined;
      throw new DialError(`cannot reach ${formatEndpoint(to)}: ${causeOf(error)}`, how);
    });
    this.links.push(server);
    relaying.onDialled();
    const [ends, watcher] = this.watch(peerOf(server.tcp));
    if (relaying.upstreamTls) watcher.secured();
    if (relaying.intercept) {
      const connection = {
        conn: relaying.opened,
        route: this.route,
        ends,
        reached: localOf(client.tcp),
        watcher,
        finish: (side: Side): void => this.finish(side),
        reset: (): void => this.resetBoth(),
        close: (): void => this.closeBoth(),
      };
      this.interceptor = relaying.intercept(new Wire(connection, [client.stream, server.stream]));
    }
    this.forward(0, client, server);
    this.forward(1, server, client);
  }

  private watch(server: Endpoint): [Ends, ConnectionSink] {
    // A recorded packet cannot mix IPv4 and IPv6, and the live view must show the same addresses as the recording.
    const isMixed = isIP(server.address) !== isIP(this.client.address);
    const widened = ({ address, port }: Endpoint): Endpoint => ({
      address: isMixed && isIP(address) === 4 ? `::ffff:${address}` : address,
      port,
    });
    const ends = [widened(this.client), widened(server)] as const;
    this.relaying.opened++;
    this.watcher = this.relaying.sink.open({ ends, fromStart: true }, now(TAP_NAME));
    return [ends, this.watcher];
  }

  private refuse(error: unknown): void {
    if (!this.stopping.signal.aborted) {
      const how = error instanceof DialError ? error.how : undefined;
      const unresolved = isIP(this.client.address) === 6 ? '::' : '0.0.0.0';
      const { address, port } = this.route.to;
      this.watch({ address: isIP(address) ? address : unresolved, port });
      this.watcher?.transportEvent({ topic: 'tap-failure', text: causeOf(error), how }, now(TAP_NAME));
      this.watcher?.close(1, 'reset', now(TAP_NAME));
      this.endWatch('closed');
      reset(this.links[0] as Link);
    }
    this.onClosed();
  }

  private forward(side: Side, { stream: from }: Link, to: Link): void {
    const closed = (): void => {
      if (--this.openLinks === 0) this.onClosed();
    };
    const { interceptor } = this;
    const finished = (): void => (interceptor ? interceptor.end(side) : this.finish(side));
    if (from.destroyed) {
      this.broken(side, from.errored);
      closed();
      return;
    }
    if (interceptor) from.on('data', (chunk: Buffer) => this.watcher && interceptor.data(side, chunk, now(TAP_NAME)));
    else {
      from.on('data', (chunk: Buffer) => {
        // The time is taken first, since a write can hand the processor to the peer.
        const at = now(TAP_NAME);
        if (!to.stream.write(chunk)) from.pause();
        this.watcher?.data(side, chunk, 0, chunk.length, at);
      });
      to.stream.on('drain', () => from.resume());
    }
    from.on('error', (error) => this.broken(side, error)).on('close', closed);
    if (from.readableEnded) finished();
    else from.on('end', finished).resume();
  }

  private finish(side: Side): void {
    this.links[otherSide(side)]?.stream.end();
    this.watcher?.close(side, 'fin', now(TAP_NAME));
    if (++this.finishedSides === 2) this.endWatch('closed');
  }

  /** To the server it is the client that resets. */
  private resetBoth(): void {
    this.interceptor?.abandon();
    this.watcher?.close(0, 'reset', now(TAP_NAME));
    this.endWatch('closed');
    for (const link of this.links) resetAfterLastWords(link);
  }

  /** A reset could discard the last bytes, and so could closing a socket with unread input. So input is read and dropped. */
  private closeBoth(): void {
    this.isClosing = true;
    this.interceptor?.abandon();
    this.watcher?.close(0, 'fin', now(TAP_NAME));
    this.endWatch('closed');
    for (const { stream } of this.links)
      stream.resume().end(() => {
        const timer = setTimeout(() => stream.destroy(), PATIENCE_MS).unref();
        stream.once('close', () => clearTimeout(timer));
      });
  }

  private broken(side: Side, error: Error | null): void {
    if (this.isClosing) return;
    this.interceptor?.abandon(side);
    const at = now(TAP_NAME);
    if (error && !RESETS.includes(errorCode(error) ?? ''))
      this.watcher?.transportEvent(
        { topic: 'tap-failure', text: `the connection to the ${NAMES[side]} failed: ${causeOf(error)}` },
        at,
      );
    this.watcher?.close(side, 'reset', at);
    this.endWatch('closed');
    this.links[side]?.stream.destroy();
    resetAfterLastWords(this.links[otherSide(side)] as Link);
  }

  private endWatch(reason: 'closed' | 'input-ended'): void {
    this.interceptor?.abandon();
    this.watcher?.end({ reason }, now(TAP_NAME));
    this.watcher = undefined;
  }
}

function resetAfterLastWords(link: Link): void {
  if (link.stream.writableLength === 0) reset(link);
  else {
    setTimeout(() => reset(link), LAST_WORDS_MS).unref();
    link.stream.once('drain', () => reset(link));
  }
}

function reset({ tcp, stream }: Link): void {
  // A socket that is in the middle of a shutdown cannot be reset.
  if (!stream.destroyed && (!stream.writableEnded || stream.writableFinished)) tcp.resetAndDestroy();
  stream.destroy();
}

function handshake(stream: Socket): Promise<void> {
  return new Promise((resolve, reject) => {
    const fail = (why: string): void => {
      clearTimeout(timer);
      reject(new Error(`no TLS handshake with the client: ${why}`));
    };
    const timer = setTimeout(() => fail(`timed out after ${PATIENCE_MS / 1000} s`), PATIENCE_MS);
    stream.once('error', (error) => fail(causeOf(error)));
    for (const event of ['end', 'close']) stream.once(event, () => fail('it hung up; does it trust the certificate?'));
    stream.once('secure', () => {
      clearTimeout(timer);
      resolve();
    });
  });
}
