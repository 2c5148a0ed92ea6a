import { i32, u8, u16 } from '../network/bytes.ts';
import type { Datagram } from '../network/datagram.ts';
import type { Timestamp } from '../stream.ts';

export const FIN = 0x01;
export const SYN = 0x02;
export const RST = 0x04;
export const PSH = 0x08;
export const ACK = 0x10;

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
}

/** How far sequence number `a` is ahead of `b`, across the 32-bit wrap. */
export function ahead(a: number, b: number): number {
  return (a - b) | 0;
}

export function readSegment({ at, bytes, start: header, end, wireEnd, snapLength }: Datagram): Segment | undefined {
  const payload = header + (u8(bytes, header + 12) >> 4) * 4;
  if (payload < header + 20 || payload > wireEnd) return undefined;
  const flags = u8(bytes, header + 13);
  return {
    at,
    seq: (i32(bytes, header + 4) + (flags & SYN ? 1 : 0)) | 0,
    ack: i32(bytes, header + 8),
    flags,
    window: u16(bytes, header + 14),
    bytes,
    start: Math.min(payload, end),
    end,
    length: wireEnd - payload,
    snapLength,
  };
}
