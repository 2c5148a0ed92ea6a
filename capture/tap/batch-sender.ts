import { now } from '../sockets/clock.ts';
import type { ConnectionSink, Ending, Opening, Side, StreamSink, Timestamp, TransportEvent } from '../stream.ts';
import { type Batch, BatchBuilder, weightOf } from '../threads/batch.ts';
import { TAP_NAME } from './tap-settings.ts';

const SEND_AFTER_MS = 20;

export interface BatchReceiver {
  /** The weight of the batches that the reader has yet to handle. The sender adds, and the reader subtracts. */
  readonly backlog: Int32Array;
  take(batch: Batch): void;
  /** Hears of relayed bytes that the reader will not get. */
  dropped?(bytes: number): void;
  /** Reports connections that opened and closed while the reader was too far behind to be told. */
  missed(connections: number): void;
}

/** Sends events to a reader that may fall behind. When it has, bytes are dropped and later reported as gaps. */
export class BatchSender implements StreamSink {
  readonly builder = new BatchBuilder(() => this.send());
  private timer: NodeJS.Timeout | undefined;
  /** Connections with something to tell once there is room again. */
  readonly waiting = new Set<SentConnection>();
  missed = 0;
  overloaded = false;

  constructor(
    readonly receiver: BatchReceiver,
    private readonly limit: number,
  ) {}

  open(opening: Opening, at: Timestamp): ConnectionSink {
    return new SentConnection(this, opening, at);
  }

  /** Sends all that is left, whatever the backlog. */
  finish(): void {
    this.resume();
    this.send();
    clearTimeout(this.timer);
  }

  /** Sends what there is. Gives whether that leaves nothing untold. */
  flush(): boolean {
    this.send();
    return !this.overloaded;
  }

  sendSoon(): void {
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      if (this.overloaded && Atomics.load(this.receiver.backlog, 0) <= this.limit / 2) this.resume();
      this.send();
    }, SEND_AFTER_MS);
  }

  private resume(): void {
    this.overloaded = false;
    for (const connection of this.waiting) connection.catchUp();
    if (this.missed > 0) this.receiver.missed(this.missed);
    this.missed = 0;
  }

  private send(): void {
    if (!this.builder.isEmpty) {
      const batch = this.builder.take();
      const weight = weightOf(batch);
      if (Atomics.add(this.receiver.backlog, 0, weight) + weight > this.limit) this.overloaded = true;
      this.receiver.take(batch);
    }
    if (this.overloaded) this.sendSoon();
  }
}

class SentConnection implements ConnectionSink {
  /** Undefined until the reader has been told of the connection. */
  private sink: ConnectionSink | undefined;
  private readonly dropped: [number, number] = [0, 0];
  /** One bit for each side whose present gap the reader knows of. */
  private knownGaps = 0;
  /** Closes and failures that happened before the reader was told of the connection. */
  private readonly deferred: ((sink: ConnectionSink) => void)[] = [];

  constructor(
    private readonly sender: BatchSender,
    private readonly opening: Opening,
    private readonly opened: Timestamp,
  ) {
    if (sender.overloaded) sender.waiting.add(this);
    else this.catchUp();
  }

  catchUp(): void {
    const { sender } = this;
    sender.waiting.delete(this);
    if (!sender.overloaded) this.knownGaps = 0;
    this.sink ??= sender.builder.open(this.opening, this.opened);
    for (const side of [0, 1] as const) {
      const size = this.dropped[side];
      if (size > 0) this.sink.gap(side, { cause: 'overload', size }, now(TAP_NAME));
      this.dropped[side] = 0;
    }
    for (const call of this.deferred.splice(0)) call(this.sink);
    sender.sendSoon();
  }

  data(side: Side, bytes: Buffer, start: number, end: number, at: Timestamp): void {
    if (this.sender.overloaded || !this.sink) this.gap(side, { size: end - start }, at);
    else this.sink.data(side, bytes, start, end, at);
    this.sender.sendSoon();
  }

  gap(side: Side, { size }: { readonly size: number }, at: Timestamp): void {
    // Its start is told at once, so that the time until the reader catches up is not taken for a server's silence.
    if (this.sink && !(this.knownGaps & (1 << side))) this.sink.gap(side, { cause: 'overload', size }, at);
    else this.dropped[side] += size;
    this.knownGaps |= 1 << side;
    this.sender.receiver.dropped?.(size);
    this.sender.waiting.add(this);
  }

  close(side: Side, how: 'fin' | 'reset', at: Timestamp): void {
    this.tell((sink) => sink.close(side, how, at));
  }

  transportEvent(event: TransportEvent, at: Timestamp): void {
    // There may be one for each message, so under overload they are dropped, as bytes are.
    if (event.topic === 'intervention' && (this.sender.overloaded || !this.sink)) return;
    this.tell((sink) => sink.transportEvent(event, at));
  }

  secured(): void {
    this.tell((sink) => sink.secured());
  }

  end(ending: Ending, at: Timestamp): void {
    if (this.sink) this.tell((sink) => sink.end(ending, at));
    else this.sender.missed++;
    this.sender.waiting.delete(this);
  }

  private tell(call: (sink: ConnectionSink) => void): void {
    this.deferred.push(call);
    if (this.sink) this.catchUp();
  }
}
