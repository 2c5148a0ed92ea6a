import type { Datagram } from '../network/datagram.ts';
import type { Timestamp } from '../stream.ts';

export const FIN = 0x01;
export const SYN = 0x02;
export const RST = 0x04;
export const PSH = 0x08;
export const ACK = 0x10;

const OPTION = { end: 0, padding: 1, timestamp: 8 } as const;

/** No real window is as large: an acknowledgement further ahead is nonsense. */
export const LARGEST_WINDOW = 2 ** 26;
/** A repeat this prompt is the same packet captured twice. */
export const COPY_MICROS = 1000;
/** A timer sends nothing again sooner than this. */
export const SHORTEST_TIMEOUT_MICROS = 100_000;

export interface Segment {
  readonly at: Timestamp;
  /** Sequence number of the first payload byte, as a signed 32-bit integer. */
  readonly seq: number;
  readonly ack: number;
  readonly flags: number;
  readonly window: number;
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
  /** Payload bytes on the wire, of which `end - start` were captured. */
  readonly length: number;
  readonly snapLength: number;
  /** The sender's clock in the timestamp option, and IP's id. Each is 0 if there is none. */
  readonly stamp: number;
  readonly ipId: number;
  readonly ttl: number;
}

/** How far sequence number `a` is ahead of `b`, across the 32-bit wrap. */
export function ahead(a: number, b: number): number {
  return (a - b) | 0;
}

export function isNear(a: number, b: number, distance: number): boolean {
  return Math.abs(ahead(a, b)) <= distance;
}

/** Whether two packets of one sender were captured at different places: into other files, or a router apart. */
export function isSeenElsewhere(a: Sighting, b: Sighting): boolean {
  return a.ttl !== b.ttl || a.at.source !== b.at.source;
}

export type Sighting = Pick<Segment, 'at' | 'ttl'>;

export function readSegment({
  at,
  bytes,
  view,
  start: header,
  end,
  wireEnd,
  snapLength,
  ipId,
  ttl,
}: Datagram): Segment {
  const payload = header + (view.getUint8(header + 12) >> 4) * 4;
  const flags = view.getUint8(header + 13);
  const start = Math.min(payload, end);
  return {
    at,
    seq: (view.getInt32(header + 4) + (flags & SYN ? 1 : 0)) | 0,
    ack: view.getInt32(header + 8),
    flags,
    window: view.getUint16(header + 14),
    bytes,
    start,
    end,
    length: wireEnd - payload,
    snapLength,
    stamp: readStamp(view, header + 20, start),
    ipId,
    ttl,
  };
}

function readStamp(view: DataView, options: number, end: number): number {
  for (let at = options; at + 6 <= end; ) {
    const kind = view.getUint8(at);
    if (kind === OPTION.timestamp) return view.getInt32(at + 2);
    if (kind === OPTION.end) break;
    at += kind === OPTION.padding ? 1 : Math.max(2, view.getUint8(at + 1));
  }
  return 0;
}
