import { int32BE } from '../engine/cursor.ts';
import { NOT_A_MESSAGE } from '../engine/protocol.ts';
import { MAGIC } from './fields.ts';

const MAGIC_NUMBER = int32BE(Buffer.from(MAGIC), 0);
/** An operation and an id. */
const SHORTEST = 2;

/** The caller has checked the bounds. */
export const hasMagic = (bytes: Buffer, start: number): boolean => int32BE(bytes, start) === MAGIC_NUMBER;

export function measure(bytes: Buffer, start: number, end: number): number {
  if (end - start < 4) return 4;
  const headerSize = hasMagic(bytes, start) ? 8 : 4;
  if (end - start < headerSize) return headerSize;
  const length = int32BE(bytes, start + headerSize - 4);
  return length < SHORTEST ? NOT_A_MESSAGE : headerSize + length;
}

/** The bytes of the integer at `at`, or 0 if there is none. */
export function integerSize(bytes: Buffer, at: number): number {
  const first = bytes[at] ?? 0xc1;
  if (first < 0x80 || first >= 0xe0) return 1;
  return first >= 0xcc && first <= 0xd3 ? 1 + (1 << (first & 3)) : 0;
}

/** Undefined if there is none, or it reaches beyond `end`. It is a bigint only if it has 64 bits. */
export function integerAt(bytes: Buffer, at: number, end: number): number | bigint | undefined {
  const width = integerSize(bytes, at) - 1;
  if (width < 0 || at + width >= end) return undefined;
  return width === 0 ? ((bytes[at] as number) << 24) >> 24 : wideInteger(bytes, at, width);
}

function wideInteger(bytes: Buffer, at: number, width: number): number | bigint {
  const isSigned = (bytes[at] as number) >= 0xd0;
  if (width === 8) return isSigned ? bytes.readBigInt64BE(at + 1) : bytes.readBigUInt64BE(at + 1);
  return isSigned ? bytes.readIntBE(at + 1, width) : bytes.readUIntBE(at + 1, width);
}
