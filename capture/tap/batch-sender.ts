import { now } from '../clock.ts';
import type { ConnectionSink, Ending, Moment, Opening, Remark, Side, StreamSink } from '../stream.ts';
import { type Batch, BatchBuilder, EVENT, type EventType, weightOf } from '../threads/batch.ts';
import { TAP_NAME } from './tap-settings.ts';

const SEND_AFTER_MS = 20;

export interface BatchReceiver {
  /** The weight of the batches that it has not dealt with. It subtracts, and the sender adds. */
  readonly backlog: Int32Array;
  take(batch: Batch): void;
  /** So many connections came and went while it was too far behind to hear of them. */
  missed(connections: number): void;
}

/** Sends events to a reader that may fall behind. When it has, bytes are dropped and later reported as gaps. */
export class BatchSender implements StreamSink {
  private readonly builder = new BatchBuilder();
  private timer: NodeJS.Timeout | undefined;
  private connections = 0;
  /** Connections with something to tell once there is room again. */
  readonly waiting = new Set<SentConnection>();
  missed = 0;
  overloaded = false;

  constructor(
    private readonly receiver: BatchReceiver,
    private readonly limit: number,
  ) {}

  open(opening: Opening, at: Moment): ConnectionSink {
    return new SentConnection(this, ++this.connections, opening, at);
  }

  add(...event: Parameters<BatchBuilder['add']>): void {
    this.builder.add(...event);
    this.sendInTime();
  }

  addData(...event: Parameters<BatchBuilder['addData']>): void {
    this.builder.addData(...event);
    this.sendInTime();
  }

  /** Sends all that is left, whatever the backlog. */
  finish(): void {
    this.resume();
    this.send();
    clearTimeout(this.timer);
  }

  private sendInTime(): void {
    if (this.builder.isFull) this.send();
    else this.schedule();
  }

  private schedule(): void {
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
    if (this.overloaded) this.schedule();
  }
}

class SentConnection implements ConnectionSink {
  private announced = false;
  private readonly dropped: [number, number] = [0, 0];
  /** Closes and remarks, of which a connection has only a few, from before it was announced. */
  private readonly deferred: (() => void)[] = [];

  constructor(
    private readonly sender: BatchSender,
    private readonly conn: number,
    private readonly opening: Opening,
    private readonly opened: Moment,
  ) {
    if (sender.overloaded) sender.waiting.add(this);
    else this.catchUp();
  }

  catchUp(): void {
    const { sender, conn } = this;
    sender.waiting.delete(this);
    if (!this.announced) sender.add(EVENT.open, conn, 0, this.opened, this.opening);
    this.announced = true;
    for (const side of [0, 1] as const) {
      const size = this.dropped[side];
      if (size > 0) sender.add(EVENT.gap, conn, side, now(TAP_NAME), { cause: 'overload', size });
      this.dropped[side] = 0;
    }
    for (const send of this.deferred.splice(0)) send();
  }

  data(side: Side, bytes: Buffer, start: number, end: number, at: Moment): void {
    if (this.sender.overloaded) this.gap(side, { size: end - start });
    else this.sender.addData(this.conn, side, bytes, start, end, at);
  }

  gap(side: Side, { size }: { readonly size: number }): void {
    this.dropped[side] += size;
    this.sender.waiting.add(this);
  }

  close(side: Side, how: 'fin' | 'reset', at: Moment): void {
    this.tell(EVENT[how], side, at);
  }

  remark(remark: Remark, at: Moment): void {
    this.tell(EVENT.remark, 0, at, remark);
  }

  secured(): void {
    this.tell(EVENT.secured, 0, this.opened);
  }

  end(ending: Ending, at: Moment): void {
    if (this.announced) this.tell(EVENT.end, 0, at, ending);
    else this.sender.missed++;
    this.sender.waiting.delete(this);
  }

  private tell(type: EventType, side: Side, at: Moment, detail?: Remark | Ending): void {
    this.deferred.push(() => this.sender.add(type, this.conn, side, at, detail));
    if (this.announced) this.catchUp();
  }
}
