/** The checksums of LZ4, zstd and Snappy, none of which Node.js has. */

const [P1, P2, P3, P4, P5] = [0x9e3779b1, 0x85ebca77, 0xc2b2ae3d, 0x27d4eb2f, 0x165667b1] as const;
const { imul } = Math;
const rotate = (value: number, bits: number): number => (value << bits) | (value >>> (32 - bits));

export function xxHash32(bytes: Buffer, seed = 0): number {
  const striped = bytes.length - (bytes.length % 16);
  const lane = (start: number, first: number): number => {
    let sum = first | 0;
    for (let at = start; at < striped; at += 16) sum = imul(rotate(sum + imul(bytes.readInt32LE(at), P2), 13), P1);
    return sum;
  };
  let hash = seed + P5;
  if (striped > 0) {
    hash = rotate(lane(0, seed + P1 + P2), 1) + rotate(lane(4, seed + P2), 7);
    hash += rotate(lane(8, seed), 12) + rotate(lane(12, seed - P1), 18);
  }
  hash += bytes.length;
  let at = striped;
  for (; at + 4 <= bytes.length; at += 4) hash = imul(rotate(hash + imul(bytes.readInt32LE(at), P3), 17), P4);
  for (const byte of bytes.subarray(at)) hash = imul(rotate(hash + imul(byte, P5), 11), P1);
  hash = imul(hash ^ (hash >>> 15), P2);
  hash = imul(hash ^ (hash >>> 13), P3);
  return (hash ^ (hash >>> 16)) >>> 0;
}

const Q1 = 0x9e3779b185ebca87n;
const Q2 = 0xc2b2ae3d27d4eb4fn;
const Q3 = 0x165667b19e3779f9n;
const Q4 = 0x85ebca77c2b2ae63n;
const Q5 = 0x27d4eb2f165667c5n;
const u64 = (value: bigint): bigint => BigInt.asUintN(64, value);
const rotate64 = (value: bigint, bits: bigint): bigint => u64(value << bits) | (u64(value) >> (64n - bits));
const round = (sum: bigint, word: bigint): bigint => u64(rotate64(u64(sum + word * Q2), 31n) * Q1);

/** The low half, which is all that zstd keeps. */
export function xxHash64Low(bytes: Buffer): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const striped = bytes.length - (bytes.length % 32);
  const lane = (first: bigint, index: number): bigint => {
    let sum = u64(first);
    for (let at = 8 * index; at < striped; at += 32) sum = round(sum, view.getBigUint64(at, true));
    return sum;
  };
  let hash = Q5;
  if (striped > 0) {
    const [a, b, c, d] = [lane(Q1 + Q2, 0), lane(Q2, 1), lane(0n, 2), lane(-Q1, 3)];
    hash = rotate64(a, 1n) + rotate64(b, 7n) + rotate64(c, 12n) + rotate64(d, 18n);
    for (const sum of [a, b, c, d]) hash = u64((hash ^ round(0n, sum)) * Q1 + Q4);
  }
  hash += BigInt(bytes.length);
  let at = striped;
  for (; at + 8 <= bytes.length; at += 8) hash = rotate64(hash ^ round(0n, view.getBigUint64(at, true)), 27n) * Q1 + Q4;
  for (; at + 4 <= bytes.length; at += 4) hash = rotate64(hash ^ (BigInt(bytes.readUInt32LE(at)) * Q1), 23n) * Q2 + Q3;
  for (const byte of bytes.subarray(at)) hash = rotate64(hash ^ (BigInt(byte) * Q5), 11n) * Q1;
  hash = u64(hash);
  hash = u64((hash ^ (hash >> 33n)) * Q2);
  hash = u64((hash ^ (hash >> 29n)) * Q3);
  return Number(BigInt.asUintN(32, hash ^ (hash >> 32n)));
}

const CASTAGNOLI = 0x82f63b78;
let crcTable: Int32Array | undefined;

export function crc32c(bytes: Buffer): number {
  crcTable ??= new Int32Array(256).map((_, byte) => {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? CASTAGNOLI : 0);
    return crc;
  });
  let crc = -1;
  for (const byte of bytes) crc = (crc >>> 8) ^ (crcTable[(crc ^ byte) & 0xff] as number);
  return ~crc >>> 0;
}
