import type { ConnectionSink, Ending, Moment, Opening, Remark, Side, StreamSink } from '../stream.ts';
import { TAP_NAME } from './tap-settings.ts';

/** Stream events in a form that is cheap to pass between threads. */
export interface Batch {
  /** For each event: its type, connection, side, size, seconds and nanoseconds. */
  readonly events: Float64Array<ArrayBuffer>;
  /** What the `data` events carry, back to back. */
  readonly bytes: Uint8Array<ArrayBuffer>;
  /** What the `open`, `remark` and `end` events carry, in order. */
  readonly details: readonly (Opening | Remark | Ending)[];
}

export const EVENT = { open: 0, data: 1, gap: 2, fin: 3, reset: 4, remark: 5, secured: 6, end: 7 } as const;
export type EventType = (typeof EVENT)[keyof typeof EVENT];

const NUMBERS_IN_EVENT = 6;
const FULL_BYTES = 256 * 1024;
const FULL_EVENTS = 4096;

export function weightOf({ events, bytes }: Batch): number {
  return events.byteLength + bytes.byteLength;
}

export class BatchBuilder {
  private readonly events = new Float64Array(FULL_EVENTS * NUMBERS_IN_EVENT);
  private numbers = 0;
  private chunks: Buffer[] = [];
  private size = 0;
  private details: (Opening | Remark | Ending)[] = [];

  get isEmpty(): boolean {
    return this.numbers === 0;
  }

  get isFull(): boolean {
    return this.numbers === this.events.length || this.size >= FULL_BYTES;
  }

  add(
    type: EventType,
    conn: number,
    side: Side,
    size: number,
    at: Moment,
    content?: Buffer | Opening | Remark | Ending,
  ): void {
    const { events, numbers } = this;
    events[numbers] = type;
    events[numbers + 1] = conn;
    events[numbers + 2] = side;
    events[numbers + 3] = size;
    events[numbers + 4] = at.seconds;
    events[numbers + 5] = at.nanos;
    this.numbers += NUMBERS_IN_EVENT;
    if (Buffer.isBuffer(content)) {
      this.chunks.push(content);
      this.size += size;
    } else if (content) this.details.push(content);
  }

  take(): Batch {
    const bytes = new Uint8Array(this.size);
    let at = 0;
    for (const chunk of this.chunks) {
      bytes.set(chunk, at);
      at += chunk.length;
    }
    const batch = { events: this.events.slice(0, this.numbers), bytes, details: this.details };
    this.numbers = this.size = 0;
    this.chunks = [];
    this.details = [];
    return batch;
  }
}

/** Turns batches back into calls on a sink. */
export class BatchPlayer {
  private readonly connections = new Map<number, ConnectionSink>();

  constructor(
    private readonly sink: StreamSink,
    private readonly warn: (text: string) => void,
  ) {}

  play({ events, bytes, details }: Batch): void {
    const buffer = Buffer.from(bytes.buffer);
    let offset = 0;
    let detail = 0;
    for (let i = 0; i < events.length; i += NUMBERS_IN_EVENT) {
      const type = events[i] as EventType;
      const conn = events[i + 1] as number;
      const side = events[i + 2] as Side;
      const size = events[i + 3] as number;
      const at = {
        seconds: events[i + 4] as number,
        nanos: events[i + 5] as number,
        digits: 6,
        packet: 0,
        source: TAP_NAME,
      };
      const content =
        type === EVENT.open || type === EVENT.remark || type === EVENT.end ? details[detail++] : undefined;
      if (type === EVENT.data) offset += size;
      const connection = this.connections.get(conn);
      if (type === EVENT.end) this.connections.delete(conn);
      try {
        if (type === EVENT.data) connection?.data(side, buffer, offset - size, offset, at);
        else if (type === EVENT.open) this.connections.set(conn, this.sink.open(content as Opening, at));
        else if (type === EVENT.gap) connection?.gap(side, { cause: 'overload', size }, at);
        else if (type === EVENT.secured) connection?.secured();
        else if (type === EVENT.end) connection?.end(content as Ending, at);
        else if (type === EVENT.remark) this.remark(connection, content as Remark, at);
        else connection?.close(side, type === EVENT.fin ? 'fin' : 'reset', at);
      } catch (error) {
        this.giveUp(conn, error, at);
      }
    }
  }

  private remark(connection: ConnectionSink | undefined, remark: Remark, at: Moment): void {
    this.warn(remark.text);
    connection?.remark(remark, at);
  }

  /** A fault in decoding must not end the program, which would end the relay. */
  private giveUp(conn: number, error: unknown, at: Moment): void {
    const connection = this.connections.get(conn);
    this.connections.delete(conn);
    const text = `gap: the rest of a connection is relayed but not decoded, after a fault in gridtap: ${error}`;
    try {
      this.remark(connection, { topic: 'tap-failure', text }, at);
    } catch {
      // The fault is in the output, and the warning has been given.
    }
  }
}
