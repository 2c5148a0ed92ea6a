import type { ConnectionSink, Ending, Gap, Opening, Side, StreamSink, Timestamp, TransportEvent } from '../stream.ts';

/** The parts of a timestamp that seldom change. */
type Clock = Pick<Timestamp, 'seconds' | 'digits' | 'source'>;
type Detail = Opening | Gap | TransportEvent | Ending | Clock;

/** Stream events in a form that is cheap to pass between threads. */
export interface Batch {
  /** For each event: its type, connection, side, nanoseconds, packet number, and start and end in `bytes`. */
  readonly events: Uint32Array<ArrayBuffer>;
  /** What the `data` events carry. */
  readonly bytes: Uint8Array<ArrayBuffer>;
  /** What the other events carry, in order. */
  readonly details: readonly Detail[];
}

/** Those from `open` on carry a detail. */
const EVENT = {
  data: 0,
  fin: 1,
  reset: 2,
  secured: 3,
  open: 4,
  gap: 5,
  transportEvent: 6,
  end: 7,
  clock: 8,
} as const;
type EventType = (typeof EVENT)[keyof typeof EVENT];

const NUMBERS_IN_EVENT = 7;
const NO_CONNECTION = 0;
const NO_CLOCK: Clock = { seconds: 0, digits: -1, source: '' };
/** Copying so many bytes between two payloads is cheaper than beginning a new copy. */
const LONGEST_HEADERS = 256;
const FULL_BYTES = 256 * 1024;
const FULL_NUMBERS = 4096 * NUMBERS_IN_EVENT;

export function weightOf({ events, bytes }: Batch): number {
  return events.byteLength + bytes.byteLength;
}

export function buffersOf({ events, bytes }: Batch): ArrayBuffer[] {
  return [events.buffer, bytes.buffer];
}

/** Bytes of a source that are copied in one piece. */
interface Run {
  readonly bytes: Buffer;
  readonly start: number;
  end: number;
}

/** Turns calls on a sink into batches. */
export class BatchBuilder implements StreamSink {
  private readonly events = new Uint32Array(FULL_NUMBERS + NUMBERS_IN_EVENT);
  private numbers = 0;
  private runs: Run[] = [];
  private size = 0;
  private details: Detail[] = [];
  private clock = NO_CLOCK;
  private connections = 0;
  /** The numbers of ended connections are used again, so that the player can keep them in an array. */
  private readonly unused: number[] = [];

  /** `onFull` must `take` the batch. */
  constructor(private readonly onFull: () => void) {}

  get isEmpty(): boolean {
    return this.numbers === 0;
  }

  open(opening: Opening, opened: Timestamp): ConnectionSink {
    let conn = this.unused.pop() ?? ++this.connections;
    this.add(EVENT.open, conn, 0, opened, opening);
    return {
      data: (side, bytes, start, end, at) => this.addData(conn, side, bytes, start, end, at),
      gap: (side, gap, at) => this.add(EVENT.gap, conn, side, at, gap),
      close: (side, how, at) => this.add(EVENT[how], conn, side, at),
      transportEvent: (event, at) => this.add(EVENT.transportEvent, conn, 0, at, event),
      secured: () => this.add(EVENT.secured, conn, 0, opened),
      end: (ending, at) => {
        this.add(EVENT.end, conn, 0, at, ending);
        if (conn !== NO_CONNECTION) this.unused.push(conn);
        conn = NO_CONNECTION;
      },
    };
  }

  private add(type: EventType, conn: number, side: Side, at: Timestamp, detail?: Detail): void {
    this.event(type, conn, side, at, 0);
    if (detail) this.details.push(detail);
    if (this.isFull) this.onFull();
  }

  private get isFull(): boolean {
    return this.numbers >= FULL_NUMBERS || this.size >= FULL_BYTES;
  }

  private addData(conn: number, side: Side, bytes: Buffer, start: number, end: number, at: Timestamp): void {
    const run = this.runs.at(-1);
    if (run?.bytes === bytes && start >= run.end && start - run.end <= LONGEST_HEADERS) {
      this.size += end - run.end;
      run.end = end;
    } else {
      this.size += end - start;
      this.runs.push({ bytes, start, end });
    }
    this.event(EVENT.data, conn, side, at, end - start);
    if (this.isFull) this.onFull();
  }

  take(): Batch {
    const bytes = new Uint8Array(this.size);
    let at = 0;
    for (const run of this.runs) at += run.bytes.copy(bytes, at, run.start, run.end);
    const batch = { events: this.events.slice(0, this.numbers), bytes, details: this.details };
    this.numbers = this.size = 0;
    this.runs = [];
    this.details = [];
    // Sending the clock in each batch keeps that code path warm, so that the runtime does not deoptimize on it.
    this.clock = NO_CLOCK;
    return batch;
  }

  private event(type: EventType, conn: number, side: Side, at: Timestamp, size: number): void {
    const { seconds, digits, source } = at;
    if (!Object.is(seconds, this.clock.seconds) || digits !== this.clock.digits || source !== this.clock.source) {
      this.clock = { seconds, digits, source };
      this.event(EVENT.clock, NO_CONNECTION, 0, at, 0);
      this.details.push(this.clock);
    }
    const { events, numbers } = this;
    events[numbers] = type;
    events[numbers + 1] = conn;
    events[numbers + 2] = side;
    events[numbers + 3] = at.nanos;
    events[numbers + 4] = at.packet;
    events[numbers + 5] = this.size - size;
    events[numbers + 6] = this.size;
    this.numbers += NUMBERS_IN_EVENT;
  }
}

/** Turns batches back into calls on a sink. */
export class BatchPlayer {
  private readonly connections: (ConnectionSink | undefined)[] = [undefined];
  private clock = NO_CLOCK;

  constructor(private readonly sink: StreamSink) {}

  play({ events, bytes, details }: Batch): void {
    const buffer = Buffer.from(bytes.buffer);
    let nextDetail = 0;
    for (let i = 0; i < events.length; i += NUMBERS_IN_EVENT) {
      const type = events[i] as EventType;
      const conn = events[i + 1] as number;
      const side = events[i + 2] as Side;
      const { seconds, digits, source } = this.clock;
      const at = { seconds, nanos: events[i + 3] as number, digits, packet: events[i + 4] as number, source };
      if (type === EVENT.data)
        this.connections[conn]?.data(side, buffer, events[i + 5] as number, events[i + 6] as number, at);
      else this.playOther(type, conn, side, at, type >= EVENT.open ? details[nextDetail++] : undefined);
    }
  }

  private playOther(type: EventType, conn: number, side: Side, at: Timestamp, detail: Detail | undefined): void {
    const connection = this.connections[conn];
    if (type === EVENT.clock) this.clock = detail as Clock;
    else if (type === EVENT.open) this.connections[conn] = this.sink.open(detail as Opening, at);
    else if (type === EVENT.gap) connection?.gap(side, detail as Gap, at);
    else if (type === EVENT.secured) connection?.secured();
    else if (type === EVENT.transportEvent) connection?.transportEvent(detail as TransportEvent, at);
    else if (type !== EVENT.end) connection?.close(side, type === EVENT.fin ? 'fin' : 'reset', at);
    else {
      this.connections[conn] = undefined;
      connection?.end(detail as Ending, at);
    }
  }
}
