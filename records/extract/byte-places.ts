import type { Packet } from '../../capture/container/container.ts';
import { type ConnectionSink, inFrontOf, type StreamSink } from '../../capture/stream.ts';
import type { TrafficRecord } from '../record.ts';

/** A part of a message, and the packet that brought it. */
export interface Place {
  readonly packet: number;
  /** Within the message. */
  readonly start: number;
  readonly size: number;
  /** Within the packet. Undefined if the packet does not show these bytes, as under TLS. */
  readonly offset: number | undefined;
}

interface Segment {
  readonly packet: number;
  bytes: Buffer;
  offset: number | undefined;
}

/** Finds where messages lie in their packets. Bytes are compared, so a message that was put together has no place. */
export class BytePlaces {
  /** The packet that is being read. */
  current: Packet | undefined;
  /** By connection and side: the bytes that no message has claimed. */
  private readonly waiting = new Map<number, Segment[][]>();
  private connections = 0;

  /** `copyOf` gives an earlier packet, if it is still at hand. */
  constructor(private readonly copyOf: (packet: number) => Buffer | undefined) {}

  /** `isWanted` is asked about each packet that brings data. */
  watch(streams: StreamSink, isWanted: (packet: number) => boolean): StreamSink {
    return {
      open: (opening, opened): ConnectionSink => {
        const conn = ++this.connections;
        const sink = streams.open(opening, opened);
        return inFrontOf(sink, {
          data: (side, bytes, start, end, at): void => {
            if (isWanted(at.packet)) {
              const sides = this.waiting.get(conn) ?? [[], []];
              this.waiting.set(conn, sides);
              sides[side]?.push(this.segmentOf(at.packet, bytes, start, end));
            }
            sink.data(side, bytes, start, end, at);
          },
        });
      },
    };
  }

  /** To be called for every record in turn, since equal messages are told apart by their order. */
  take({ connection, from, at, encoded }: TrafficRecord): Place[] {
    const segments = this.waiting.get(connection.conn)?.[connection.sideOf(from)];
    const firstOfLast = segments?.findIndex(({ packet }) => packet === at.packet) ?? -1;
    if (!segments || !encoded || firstOfLast < 0) return [];
    const message = encoded.frame.bytes.subarray(encoded.frame.start, encoded.frame.end);
    let [first, last, before] = [firstOfLast, firstOfLast, 0];
    while (segments[last + 1]?.packet === at.packet) last++;
    while (first > 0 && before < message.length - 1) before += (segments[--first] as Segment).bytes.length;
    const near = segments.slice(first, last + 1);
    const stream = near.length === 1 ? (near[0] as Segment).bytes : Buffer.concat(near.map(({ bytes }) => bytes));
    // The message ends in its record's packet.
    let skip = stream.indexOf(message, Math.max(0, before - message.length + 1));
    if (skip < 0) return [];
    const places: Place[] = [];
    let start = 0;
    for (const segment of near) {
      const skipped = Math.min(skip, segment.bytes.length);
      const size = Math.min(segment.bytes.length - skipped, message.length - start);
      const offset = segment.offset === undefined || connection.encrypted ? undefined : segment.offset + skipped;
      if (size > 0) places.push({ packet: segment.packet, start, size, offset });
      skip -= skipped;
      start += size;
      segment.bytes = segment.bytes.subarray(skipped + size);
      if (segment.offset !== undefined) segment.offset += skipped + size;
      if (segment.bytes.length === 0) first++;
    }
    segments.splice(0, first);
    return places;
  }

  /** Drops what came in the packets up to this one. */
  forget(upTo: number): void {
    for (const [conn, sides] of this.waiting) {
      const left = sides.map((segments) => segments.filter(({ packet }) => packet > upTo));
      if (left.some(({ length }) => length > 0)) this.waiting.set(conn, left);
      else this.waiting.delete(conn);
    }
  }

  private segmentOf(packet: number, source: Buffer, start: number, end: number): Segment {
    const bytes = Buffer.from(source.subarray(start, end));
    const now = this.current?.at.packet === packet ? this.current : undefined;
    if (now?.bytes === source && now.start <= start && end <= now.end)
      return { packet, bytes, offset: start - now.start };
    // A segment that waited for its turn is a copy. It has a place if its packet shows it just once.
    const whole = now?.bytes.subarray(now.start, now.end) ?? this.copyOf(packet);
    const found = whole?.indexOf(bytes) ?? -1;
    return { packet, bytes, offset: found >= 0 && found === whole?.lastIndexOf(bytes) ? found : undefined };
  }
}
