/** Reads for the per-packet path, in network order. Callers have checked the bounds, so Buffer's own checks are spared. */

export function u8(bytes: Buffer, at: number): number {
  return bytes[at] as number;
}

export function u16(bytes: Buffer, at: number): number {
  return (u8(bytes, at) << 8) | u8(bytes, at + 1);
}

export function i32(bytes: Buffer, at: number): number {
  return (u16(bytes, at) << 16) | u16(bytes, at + 2);
}

/** A capture file has the byte order of the host that wrote it. */
export function u32In(littleEndian: boolean, bytes: Buffer, at: number): number {
  if (!littleEndian) return i32(bytes, at) >>> 0;
  return (u8(bytes, at) | (u8(bytes, at + 1) << 8) | (u8(bytes, at + 2) << 16) | (u8(bytes, at + 3) << 24)) >>> 0;
}
