import type { ConnectionSink, Ending, Gap, Moment, Opening, Remark, Side, StreamSink } from '../stream.ts';

/** What changes seldom from one moment to the next. */
type Clock = Pick<Moment, 'seconds' | 'digits' | 'source'>;
type Detail = Opening | Gap | Remark | Ending | Clock;

/** Stream events in a form that is cheap to pass between threads. */
export interface Batch {
  /** For each event: its type, connection, side, size, nanoseconds and packet number. */
  readonly events: Uint32Array<ArrayBuffer>;
  /** What the `data` events carry, back to back. */
  readonly bytes: Uint8Array<ArrayBuffer>;
  /** What the other events carry, in order. */
  readonly details: readonly Detail[];
}

/** Those from `open` on carry a detail. */
export const EVENT = { data: 0, fin: 1, reset: 2, secured: 3, open: 4, gap: 5, remark: 6, end: 7, clock: 8 } as const;
export type EventType = (typeof EVENT)[keyof typeof EVENT];

const NUMBERS_IN_EVENT = 6;
const FULL_BYTES = 256 * 1024;
const FULL_NUMBERS = 4096 * NUMBERS_IN_EVENT;

export function weightOf({ events, bytes }: Batch): number {
  return events.byteLength + bytes.byteLength;
}

export function buffersOf({ events, bytes }: Batch): ArrayBuffer[] {
  return [events.buffer, bytes.buffer];
}

export class BatchBuilder {
  private readonly events = new Uint32Array(FULL_NUMBERS + NUMBERS_IN_EVENT);
  private numbers = 0;
  private chunks: Buffer[] = [];
  private size = 0;
  private details: Detail[] = [];
  private clock: Clock | undefined;

  get isEmpty(): boolean {
    return this.numbers === 0;
  }

  get isFull(): boolean {
    return this.numbers >= FULL_NUMBERS || this.size >= FULL_BYTES;
  }

  add(type: EventType, conn: number, side: Side, at: Moment, content?: Buffer | Detail): void {
    const { seconds, digits, source } = at;
    if (!Object.is(seconds, this.clock?.seconds) || digits !== this.clock?.digits || source !== this.clock.source) {
      this.clock = { seconds, digits, source };
      this.add(EVENT.clock, 0, 0, at, this.clock);
    }
    const { events, numbers } = this;
    const size = type === EVENT.data ? (content as Buffer).length : 0;
    events[numbers] = type;
    events[numbers + 1] = conn;
    events[numbers + 2] = side;
    events[numbers + 3] = size;
    events[numbers + 4] = at.nanos;
    events[numbers + 5] = at.packet;
    this.numbers += NUMBERS_IN_EVENT;
    this.size += size;
    if (type === EVENT.data) this.chunks.push(content as Buffer);
    else if (type >= EVENT.open) this.details.push(content as Detail);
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
  private clock: Clock = { seconds: 0, digits: 0, source: '' };

  constructor(private readonly sink: StreamSink) {}

  play({ events, bytes, details }: Batch): void {
    const buffer = Buffer.from(bytes.buffer);
    let offset = 0;
    let nextDetail = 0;
    for (let i = 0; i < events.length; i += NUMBERS_IN_EVENT) {
      const type = events[i] as EventType;
      const conn = events[i + 1] as number;
      const side = events[i + 2] as Side;
      const { seconds, digits, source } = this.clock;
      const at = { seconds, nanos: events[i + 4] as number, digits, packet: events[i + 5] as number, source };
      if (type === EVENT.data) {
        const start = offset;
        offset += events[i + 3] as number;
        this.connections.get(conn)?.data(side, buffer, start, offset, at);
      } else this.playOther(type, conn, side, at, type >= EVENT.open ? details[nextDetail++] : undefined);
    }
  }

  private playOther(type: EventType, conn: number, side: Side, at: Moment, detail: Detail | undefined): void {
    const connection = this.connections.get(conn);
    if (type === EVENT.clock) this.clock = detail as Clock;
    else if (type === EVENT.open) this.connections.set(conn, this.sink.open(detail as Opening, at));
    else if (type === EVENT.gap) connection?.gap(side, detail as Gap, at);
    else if (type === EVENT.secured) connection?.secured();
    else if (type === EVENT.remark) connection?.remark(detail as Remark, at);
    else if (type !== EVENT.end) connection?.close(side, type === EVENT.fin ? 'fin' : 'reset', at);
    else {
      this.connections.delete(conn);
      connection?.end(detail as Ending, at);
    }
  }
}
