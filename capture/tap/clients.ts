import { subscribe } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import type { ConnectionSink, StreamSink } from '../stream.ts';

const ignore = (): void => {};

/** Tracks whether any client is connected. One counts from being accepted until both its connections have ended. */
export class Clients implements StreamSink {
  /** Called when the last client has left. */
  onNone = ignore;
  private holds = 0;

  constructor() {
    // A sink hears of a client only once the server has answered.
    subscribe('net.server.socket', (accepted) => (accepted as { socket: Socket }).socket.once('close', this.hold()));
  }

  get areNone(): boolean {
    return this.holds === 0;
  }

  open(): ConnectionSink {
    return { data: ignore, gap: ignore, close: ignore, transportEvent: ignore, secured: ignore, end: this.hold() };
  }

  private hold(): () => void {
    this.holds++;
    return () => {
      if (--this.holds === 0) this.onNone();
    };
  }
}
