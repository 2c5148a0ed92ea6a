import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import type { Endpoint } from '../capture/stream.ts';

export interface ConnectionBounds {
  /** One more ends the oldest, so idle clients cannot lock others out. */
  readonly most: number;
  readonly longestMs: number;
}

/** Serves HTTP, with one request to a connection. It keeps no process alive. */
export class BoundedServer {
  private readonly server: Server;
  private readonly sockets = new Set<Socket>();

  constructor(
    answer: RequestListener,
    private readonly bounds: ConnectionBounds,
    private readonly onAcceptError: (error: unknown) => void,
  ) {
    this.server = createServer(answer);
    this.server.maxRequestsPerSocket = 1;
    this.server.unref().on('connection', (socket) => this.admit(socket.unref()));
  }

  /** Gives the address that was bound. */
  async listen(at: Endpoint): Promise<Endpoint> {
    await once(this.server.listen(at.port, at.address), 'listening');
    this.server.on('error', this.onAcceptError);
    const { address, port } = this.server.address() as AddressInfo;
    return { address, port };
  }

  close(): void {
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
  }

  private admit(socket: Socket): void {
    const [oldest] = this.sockets;
    if (oldest && this.sockets.size >= this.bounds.most) this.sockets.delete(oldest.destroy());
    this.sockets.add(socket);
    const deadline = setTimeout(() => socket.destroy(), this.bounds.longestMs).unref();
    socket.on('close', () => {
      clearTimeout(deadline);
      this.sockets.delete(socket);
    });
  }
}
