import type { Socket } from 'node:net';
import { type ConnectionSink, type Endpoint, type Ends, otherSide, type Side, type Timestamp } from '../stream.ts';
import type { Route } from './tap-settings.ts';

/** Reading from a peer pauses while this much that was written to it is still unread. */
const MOST_UNREAD_BYTES = 16 * 2 ** 20;

/** Decides what becomes of a connection's bytes, and shows them to the watcher, in place of the plain relay. */
export interface Interceptor {
  data(from: Side, bytes: Buffer, at: Timestamp): void;
  end(from: Side): void;
  /** The connection is over. If one side broke it, what that has sent may still be written. */
  abandon(brokenBy?: Side): void;
}

export interface Relayed {
  /** The connection's number in records. */
  readonly conn: number;
  readonly route: Route;
  readonly ends: Ends;
  /** The tap's address that the client came to. */
  readonly reached: Endpoint;
  readonly watcher: ConnectionSink;
  /** Passes on the end of one side's bytes. */
  finish(from: Side): void;
  reset(): void;
  /** Ends both directions after what has been written. */
  close(): void;
}

/** A relayed connection, as an interceptor writes to it. */
export class Wire {
  private readonly isFull = [false, false];

  constructor(
    readonly connection: Relayed,
    private readonly streams: readonly [Socket, Socket],
  ) {
    for (const stream of streams) stream.on('drain', () => this.pace());
  }

  write(from: Side, bytes: Buffer): void {
    const to = this.streams[otherSide(from)];
    if (to.writable && !to.write(bytes)) this.pace();
  }

  /** Pauses reading from a side while the interceptor holds too many of its bytes. */
  setFull(from: Side, isFull: boolean): void {
    if (this.isFull[from] === isFull) return;
    this.isFull[from] = isFull;
    this.pace();
  }

  isPaused(from: Side): boolean {
    return this.streams[from].isPaused();
  }

  private pace(): void {
    // Once closed, both sides are read to their end.
    if (this.streams.every(({ writableEnded }) => writableEnded)) return;
    for (const side of [0, 1] as const) {
      const [from, to] = [this.streams[side], this.streams[otherSide(side)]];
      if (this.isFull[side] || to.writableNeedDrain || from.writableLength > MOST_UNREAD_BYTES) from.pause();
      else from.resume();
    }
  }
}
