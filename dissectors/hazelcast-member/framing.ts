import { int32BE, int32LE } from '../engine/cursor.ts';
import { Confidence, NOT_A_MESSAGE } from '../engine/protocol.ts';
import { MOST_PARTITIONS } from '../engine/routing.ts';
import { CLASS_HEADER, SERIALIZER } from '../hazelcast/data/fields.ts';
import { GREETING, HEADER_SIZE, PACKET_VERSION, TYPE, TYPE_NAMES } from './fields.ts';
import { className } from './table/table.ts';

/** Where a class's header, factory and id begin: behind the headers of the packet and of its `Data`. */
export const CLASS_OFFSET = HEADER_SIZE + 8;
export const CLASS_END = CLASS_OFFSET + 9;
export const NORMAL_RESPONSE = 'Spi.NormalResponse';
const LARGEST_BELIEVABLE = 2 ** 28;

/** The callers of these have checked the bounds. */
export function hasGreeting(bytes: Buffer, start: number): boolean {
  return bytes[start] === 0x48 && bytes[start + 1] === 0x5a && bytes[start + 2] === 0x43;
}

/**
 * Whether only the other byte order makes a known class of the ids behind the class's header at `at`. A normal
 * response's ids read the same both ways, but its call id is the smaller one.
 */
export function isLittleEndianAt(bytes: Buffer, at: number): boolean {
  const classBy = (int32: typeof int32BE): string | undefined => className(int32(bytes, at + 1), int32(bytes, at + 5));
  const asBig = classBy(int32BE);
  if (asBig !== NORMAL_RESPONSE) return asBig === undefined && classBy(int32LE) !== undefined;
  return at + 17 <= bytes.length && bytes.readBigUInt64LE(at + 9) < bytes.readBigUInt64BE(at + 9);
}

export function classAt(bytes: Buffer, packet: number): string | undefined {
  const at = packet + CLASS_OFFSET;
  if (int32BE(bytes, at - 4) !== SERIALIZER.dataSerializable || !((bytes[at] as number) & CLASS_HEADER.identified))
    return undefined;
  const int32 = isLittleEndianAt(bytes, at) ? int32LE : int32BE;
  return className(int32(bytes, at + 1), int32(bytes, at + 5));
}

const hasHeader = (bytes: Buffer, at: number): boolean =>
  bytes[at] === PACKET_VERSION &&
  bytes[at + 1] === 0 &&
  ((bytes[at + 2] as number) & TYPE.mask) in TYPE_NAMES &&
  int32BE(bytes, at + 7) >= 0;

export function measure(bytes: Buffer, start: number, end: number): number {
  if (end - start < GREETING.length) return GREETING.length;
  const at = hasGreeting(bytes, start) ? start + GREETING.length : start;
  if (end - at < HEADER_SIZE) return at - start + HEADER_SIZE;
  return hasHeader(bytes, at) ? at - start + HEADER_SIZE + int32BE(bytes, at + 7) : NOT_A_MESSAGE;
}

export function recognize(bytes: Buffer, start: number, end: number): Confidence {
  if (bytes[start] !== PACKET_VERSION && bytes[start] !== GREETING.charCodeAt(0)) return Confidence.no;
  if (end - start < GREETING.length) return Confidence.undecided;
  const at = hasGreeting(bytes, start) ? start + GREETING.length : start;
  if (end - at < HEADER_SIZE) return at > start || bytes[at + 1] === 0 ? Confidence.undecided : Confidence.no;
  const [type, partition, size] = [
    (bytes[at + 2] as number) & TYPE.mask,
    int32BE(bytes, at + 3),
    int32BE(bytes, at + 7),
  ];
  if (!hasHeader(bytes, at) || size > LARGEST_BELIEVABLE) return Confidence.no;
  if (at > start) return Confidence.sure;
  if (type !== TYPE.event && (partition < -1 || partition >= MOST_PARTITIONS)) return Confidence.no;
  // Jet's packets hold no class. From 4.0 on, every packet has the top bit of the flags' low byte.
  if (type === TYPE.jet) return (bytes[at + 2] as number) & 0x80 ? Confidence.likely : Confidence.no;
  if (HEADER_SIZE + size < CLASS_END) return Confidence.no;
  if (end - at < CLASS_END) return Confidence.undecided;
  if (int32BE(bytes, at + CLASS_OFFSET - 4) !== SERIALIZER.dataSerializable) return Confidence.no;
  return classAt(bytes, at) ? Confidence.sure : Confidence.likely;
}
