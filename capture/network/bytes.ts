/** Reads in network order. Callers have checked the bounds, so Buffer's own checks are spared. */

export function u8(bytes: Buffer, at: number): number {
  return bytes[at] as number;
}

export function u16(bytes: Buffer, at: number): number {
  return (u8(bytes, at) << 8) | u8(bytes, at + 1);
}

export function i32(bytes: Buffer, at: number): number {
  return (u16(bytes, at) << 16) | u16(bytes, at + 2);
}

/** A DataView reads numbers faster than Buffer does, which matters for the headers of every packet. */
export function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
