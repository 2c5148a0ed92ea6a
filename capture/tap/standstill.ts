import { type ConnectionSink, microsBetween, type Opening, type StreamSink, type Timestamp } from '../stream.ts';

/** The relay looks at the time far more often than this, unless its process is stopped or gets no processor. */
const STANDSTILL_MICROS = 500_000;
const SERVER = 1;

interface Backlog {
  readonly since: Timestamp;
  readonly events: (() => void)[];
  /** Connections whose later bytes from the server may answer something that is among the events. */
  readonly inTurn: Set<ConnectionSink>;
  /** Those whose clients were read in this turn of the event loop, too late for any answer to be read in it. */
  readonly justAsked: Set<ConnectionSink>;
}

/**
 * Keeps a standstill of the relay from being blamed on servers.
 * What they sent meanwhile is passed on first, with the time at which the standstill began.
 */
export class StandstillGuard implements StreamSink {
  private lastAwake: Timestamp | undefined;
  private backlog: Backlog | undefined;

  constructor(
    private readonly sink: StreamSink,
    private readonly onStandstill: (micros: number) => void,
  ) {}

  /** Call it often. False while what came during a standstill is still being read. */
  isCaughtUp(at: Timestamp): boolean {
    return this.backlogAt(at) === undefined;
  }

  open(opening: Opening, opened: Timestamp): ConnectionSink {
    let sink: ConnectionSink;
    const inTurn = (at: Timestamp | undefined, event: () => void): void => {
      const backlog = at ? this.backlogAt(at) : this.backlog;
      if (!backlog) event();
      backlog?.events.push(event);
      backlog?.inTurn.add(guarded);
    };
    const guarded: ConnectionSink = {
      data: (from, bytes, start, end, at) => {
        const backlog = this.backlogAt(at);
        if (!backlog) sink.data(from, bytes, start, end, at);
        else if (from === SERVER && !backlog.inTurn.has(guarded)) sink.data(from, bytes, start, end, backlog.since);
        else {
          backlog.events.push(() => sink.data(from, bytes, start, end, at));
          backlog.justAsked.add(guarded);
        }
      },
      gap: (from, gap, at) => inTurn(at, () => sink.gap(from, gap, at)),
      close: (from, how, at) => inTurn(at, () => sink.close(from, how, at)),
      transportEvent: (event, at) => inTurn(at, () => sink.transportEvent(event, at)),
      secured: () => inTurn(undefined, () => sink.secured()),
      end: (ending, at) => inTurn(at, () => sink.end(ending, at)),
    };
    inTurn(opened, () => {
      sink = this.sink.open(opening, opened);
    });
    return guarded;
  }

  flush(): void {
    const events = this.backlog?.events ?? [];
    this.backlog = undefined;
    for (const event of events) event();
  }

  private backlogAt(at: Timestamp): Backlog | undefined {
    const since = this.lastAwake ?? at;
    const micros = microsBetween(since, at);
    if (micros >= 0) this.lastAwake = at;
    if (micros < STANDSTILL_MICROS || this.backlog) return this.backlog;
    const backlog: Backlog = { since, events: [], inTurn: new Set(), justAsked: new Set() };
    this.backlog = backlog;
    this.onStandstill(micros);
    // The standstill may have begun in the middle of a turn, so only the next one reads every socket.
    setImmediate(() => {
      for (const connection of backlog.justAsked) backlog.inTurn.add(connection);
      setImmediate(() => this.flush());
    });
    return backlog;
  }
}
