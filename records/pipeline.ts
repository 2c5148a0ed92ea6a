import { type Instant, type Opening, type StreamSink, type Timestamp, timeless } from '../capture/stream.ts';
import type { Role } from '../dissectors/engine/frame.ts';
import { ConnectionInfo } from './connection-info.ts';
import type { TrafficRecord } from './record.ts';
import { Connection } from './streams/connection.ts';
import { NameWait } from './streams/name-wait.ts';
import { RawStream } from './streams/raw-stream.ts';
import { SampleStream } from './streams/sample-stream.ts';
import { type PipelineSettings, SharedState } from './streams/shared-state.ts';

export interface RecordSink {
  record(record: TrafficRecord): void;
  /** Comes after all of the connection's records. */
  connectionEnded?(connection: ConnectionInfo): void;
}

/** Byte streams in, records out. */
export class RecordPipeline implements StreamSink {
  connections = 0;
  private readonly shared: SharedState;
  private readonly wait: NameWait;
  private readonly unended = new Map<ConnectionInfo, Connection>();

  private start: Instant | undefined;

  constructor(
    settings: PipelineSettings,
    private readonly sink: RecordSink,
  ) {
    const wait = new NameWait((record) => sink.record(record));
    this.wait = wait;
    const { noWaiting, observeRecord } = settings;
    this.shared = new SharedState(settings, (record) => {
      observeRecord?.(record);
      if (noWaiting) sink.record(record);
      else wait.add(record);
    });
  }

  open({ ends, fromStart, captureStart, wholeFrom }: Opening, at: Timestamp): Connection {
    const info = new ConnectionInfo(++this.connections, at, fromStart, ends);
    this.start ??= captureStart ?? at;
    info.captureStart = this.start;
    if (wholeFrom) info.beginInBackground(wholeFrom);
    const connection = new Connection(info, this.shared, this.ended);
    this.unended.set(info, connection);
    return connection;
  }

  /** Opens a connection of bare messages. */
  openRaw(source: string, sender?: Role): RawStream {
    const info = new ConnectionInfo(++this.connections, timeless(source), false);
    return new RawStream(info, this.shared, sender, () => this.ended(info));
  }

  /** Opens a conversation of messages that were written down one by one. */
  openSamples(source: string, sender?: Role): SampleStream {
    const open = (): ConnectionInfo => new ConnectionInfo(++this.connections, timeless(source), false);
    return new SampleStream(this.shared, sender, open, this.ended);
  }

  /** For a live source: tells the time, so that records are not held back for longer than promised. */
  tick(nowMs: number): void {
    this.wait.tick(nowMs);
  }

  /** Takes the time up to which traffic has come in, and gives that up to which its records have gone out. */
  timePassed(micros: number): number {
    return this.wait.timePassed(micros);
  }

  /** Hands on every whole message that has come in, without waiting for more bytes or for names. */
  settle(): void {
    for (const connection of this.unended.values()) connection.settle();
    this.wait.flush();
  }

  addTargets(names: readonly string[]): void {
    this.shared.addTargets(names);
  }

  /** Gives a number that no record will have. */
  skipNumber(): number {
    return this.shared.nextNumber();
  }

  /** Call when all connections have ended. */
  finish(): void {
    this.wait.flush();
  }

  private readonly ended = (info: ConnectionInfo): void => {
    this.unended.delete(info);
    this.wait.afterHeld(() => this.sink.connectionEnded?.(info));
  };
}
