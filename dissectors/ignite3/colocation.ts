/** The partition of a row, from the hashes of its colocation columns. */

import type { Message } from '../engine/message.ts';
import { kindOfText, type PartitionTables, type Placement } from '../engine/routing.ts';
import { isObject, type Value } from '../engine/value.ts';
import { TYPE_NAMES } from './column-types.ts';
import { hash32 } from './hash.ts';
import type { Knowledge, Memo } from './scope.ts';

/** The operations on one row. */
const ROUTED = new Set([10, 12, 16, 18, 22, 24, 26, 28, 30, 32, 33]);
const scratch = new DataView(new ArrayBuffer(8));
const scratchBytes = new Uint8Array(scratch.buffer);

function ofInteger(integer: number, size: number, seed = 0): number {
  scratch.setInt32(0, integer, true);
  return hash32(scratchBytes, size, seed);
}

function ofLong(digits: string, seed = 0): number {
  scratch.setBigInt64(0, BigInt(digits), true);
  return hash32(scratchBytes, 8, seed);
}

function ofUuid(text: string): number {
  const digits = text.replaceAll('-', '');
  return ofLong(`0x${digits.slice(16)}`, ofLong(`0x${digits.slice(0, 16)}`));
}

function ofText(text: string): number {
  const bytes = Buffer.from(text);
  return hash32(bytes, bytes.length, 0);
}

/** By column type. Keys of other types are not placed. */
const HASHES = new Map<string | undefined, (value: string | number | boolean) => number>([
  ['BOOLEAN', (value) => ofInteger(Number(value), 1)],
  ['INT8', (value) => ofInteger(Number(value), 1)],
  ['INT16', (value) => ofInteger(Number(value), 2)],
  ['INT32', (value) => ofInteger(Number(value), 4)],
  ['INT64', (value) => ofLong(`${value}`)],
  ['UUID', (value) => ofUuid(`${value}`)],
  ['STRING', (value) => ofText(`${value}`)],
  ['DATE', (value) => `${value}`.split(/(?<=\d)-/).reduce((hash, part) => ofInteger(Number(part), 4, hash), 0)],
]);

export function place(message: Message, tables: PartitionTables, knowledge: Knowledge): Placement | undefined {
  const { code = -1, key, keyType, protocolState, secrets } = message;
  const { tableId = -1, transaction } = (protocolState as Memo | undefined) ?? {};
  const table = tables.get(tableId);
  const columns = knowledge.colocationOf(tableId);
  if (!ROUTED.has(code) || transaction || secrets || !table?.owners.length || !columns?.length) return undefined;
  let hash = 0;
  for (const { name, type } of columns) {
    const value: Value | undefined = isObject(key) ? key[name] : key;
    const hashOf = HASHES.get(TYPE_NAMES[type]);
    if (!hashOf || value === undefined || typeof value === 'object') return undefined;
    hash = ofInteger(hash, 4, hashOf(value));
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
