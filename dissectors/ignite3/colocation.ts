/** The partition of a row, from the hashes of its colocation columns. */

import type { Message } from '../engine/message.ts';
import { kindOfText, type PartitionTables, type Placement } from '../engine/routing.ts';
import { isObject, type Value } from '../engine/value.ts';
import { TYPE_NAMES } from './column-types.ts';
import type { Knowledge, Memo } from './scope.ts';

/** The operations on one row. */
const ROUTED = new Set([10, 12, 16, 18, 22, 24, 26, 28, 30, 32, 33]);
const [C1, C2] = [0x87c37b91114253d5n, 0x4cf5ad432745937fn];

const u64 = (n: bigint): bigint => BigInt.asUintN(64, n);
const rotated = (n: bigint, by: bigint): bigint => u64(n << by) | (n >> (64n - by));

function avalanche(n: bigint): bigint {
  const once = u64((n ^ (n >> 33n)) * 0xff51afd7ed558ccdn);
  const twice = u64((once ^ (once >> 33n)) * 0xc4ceb9fe1a85ec53n);
  return twice ^ (twice >> 33n);
}

/** The first half of MurmurHash3's x64 128-bit form, folded to 32 bits. */
function hash32(bytes: Buffer, seed = 0): number {
  const padded = Buffer.concat([bytes], (bytes.length & ~15) + 16);
  let low = u64(BigInt(seed));
  let high = low;
  for (let at = 0; at < padded.length; at += 16) {
    const isWhole = at + 16 <= bytes.length;
    low ^= u64(rotated(u64(padded.readBigUInt64LE(at) * C1), 31n) * C2);
    if (isWhole) low = u64((rotated(low, 27n) + high) * 5n + 0x52dce729n);
    high ^= u64(rotated(u64(padded.readBigUInt64LE(at + 8) * C2), 33n) * C1);
    if (isWhole) high = u64((rotated(high, 31n) + low) * 5n + 0x38495ab5n);
  }
  high ^= BigInt(bytes.length);
  low = u64((low ^ BigInt(bytes.length)) + high);
  const hash = u64(avalanche(low) + avalanche(u64(high + low)));
  return Number(BigInt.asIntN(32, hash ^ (hash >> 32n)));
}

function ofInteger(integer: string | number, size: number, seed = 0): number {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(u64(BigInt(integer)));
  return hash32(bytes.subarray(0, size), seed);
}

function ofUuid(text: string): number {
  const digits = text.replaceAll('-', '');
  return ofInteger(`0x${digits.slice(16)}`, 8, ofInteger(`0x${digits.slice(0, 16)}`, 8));
}

/** By column type, from a value's text. Keys of other types are not placed. */
const HASHES: Readonly<Record<string, (text: string) => number>> = {
  BOOLEAN: (text) => ofInteger(text === 'true' ? 1 : 0, 1),
  INT8: (text) => ofInteger(text, 1),
  INT16: (text) => ofInteger(text, 2),
  INT32: (text) => ofInteger(text, 4),
  INT64: (text) => ofInteger(text, 8),
  UUID: ofUuid,
  STRING: (text) => hash32(Buffer.from(text)),
  DATE: (text) => text.split(/(?<=\d)-/).reduce((hash, part) => ofInteger(Number(part), 4, hash), 0),
};

export function place(message: Message, tables: PartitionTables, knowledge: Knowledge): Placement | undefined {
  const { code = -1, key, keyType, protocolState, secrets } = message;
  const { tableId = -1, transaction } = (protocolState as Memo | undefined) ?? {};
  const table = tables.get(tableId);
  const columns = knowledge.colocationOf(tableId);
  if (!ROUTED.has(code) || transaction || secrets || !table?.owners.length || !columns?.length) return undefined;
  let hash = 0;
  for (const { name, type } of columns) {
    const value: Value | undefined = isObject(key) ? key[name] : key;
    const hashOf = HASHES[TYPE_NAMES[type] ?? ''];
    if (!hashOf || value === undefined || typeof value === 'object') return undefined;
    hash = ofInteger(hash, 4, hashOf(`${value}`));
  }
  const count = table.owners.length;
  const isText = typeof key === 'string' && (keyType ?? 'string') === 'string';
  return {
    table,
    partition: Math.abs(hash % count),
    kind: isText ? kindOfText(key) : `${keyType ?? 'composite'} keys`,
    slips: [
      ['it takes a floored remainder, not the absolute value of the remainder', ((hash % count) + count) % count],
      ['it reads the hash as unsigned', (hash >>> 0) % count],
    ],
  };
}
