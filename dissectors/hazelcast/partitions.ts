/** The partition that a request must name. A member takes the client's word for it, and looks nowhere else. */

import { BoundedMap } from '../engine/bounded-map.ts';
import { int32LE } from '../engine/cursor.ts';
import type { Message } from '../engine/message.ts';
import { murmur3 } from '../engine/murmur3.ts';
import type { Reader } from '../engine/reader.ts';
import type { PartitionTables, Placement, Slip } from '../engine/routing.ts';
import { hexOf } from '../engine/slips.ts';
import { ENVELOPE_SIZE } from './data/payload.ts';
import { FRAME_HEADER_SIZE, PROBLEM } from './fields.ts';
import type { Frames } from './frames.ts';
import { type Definition, messageDefinition } from './table/table.ts';

const SEED = 0x01000193;
const MOST_NAMES = 4096;
const USUAL_COUNT = 271;
/** From the start of the first frame. */
const PARTITION_OFFSET = 18;
const LENGTH_SIZE = 4;

/** What decides a request's partition: its name, each of its keys, or the key in the frame with this index. */
export type Routing = 'name' | 'keys' | number;

const BY_KEY = /^(?:Map|MultiMap|ReplicatedMap|Cache)\./;
const BY_KEYS = /^(?:Map\.(?:Put|Get)|MultiMap\.Put|Cache\.Put)All$/;
const BY_NAME = /^(?:Queue|List|Set|Topic|Ringbuffer|CardinalityEstimator)\./;

/** Undefined where the client chooses: for listeners, queries, iterators, executors, transactions and CP. */
export function routingOf({ name, parameters }: Definition): Routing | undefined {
  if (name.includes('Listener')) return undefined;
  if (BY_NAME.test(name)) return 'name';
  if (BY_KEYS.test(name)) return 'keys';
  const framed = parameters.filter(({ type }) => type === 'String' || type === 'Data');
  const index = framed.findIndex((parameter) => parameter.name === 'key');
  return BY_KEY.test(name) && index >= 0 ? 1 + index : undefined;
}

const partitionOf = (hash: number, count: number): number => (hash === -(2 ** 31) ? 0 : Math.abs(hash) % count);

/** A partitioning strategy leaves its result in the key's own hash field. */
const hashOf = (bytes: Buffer, start: number, end: number): number =>
  (int32LE(bytes, start) !== 0 && bytes.readInt32BE(start)) || murmur3(bytes, start + ENVELOPE_SIZE, end, SEED);

export const partitionOfData = (data: Buffer, count: number): number =>
  partitionOf(hashOf(data, 0, data.length), count);

/** A string as a `Data`, but for its serializer's id, which is not hashed. */
function serialized(text: string, littleEndian: boolean): Buffer {
  const size = Buffer.byteLength(text);
  const data = Buffer.allocUnsafe(ENVELOPE_SIZE + LENGTH_SIZE + size).fill(0, 0, ENVELOPE_SIZE);
  data[littleEndian ? 'writeInt32LE' : 'writeInt32BE'](size, ENVELOPE_SIZE);
  data.write(text, ENVELOPE_SIZE + LENGTH_SIZE);
  return data;
}

function slipsOf(data: Buffer, count: number): Slip[] {
  const hash = hashOf(data, 0, data.length);
  const over = (bytes: Buffer, seed = SEED): number => partitionOf(murmur3(bytes, 0, bytes.length, seed), count);
  const payload = data.subarray(ENVELOPE_SIZE);
  const swapped = Buffer.from(payload);
  swapped.subarray(0, swapped.length & ~3).swap32();
  return [
    ["it ignores the key's own partition hash", over(payload)],
    ['its hash reads words in the other byte order (big-endian)', over(swapped)],
    ['it keeps the sign of the remainder', hash % count],
    ['it takes a floored remainder, not that of the absolute value', ((hash % count) + count) % count],
    ['it reads the hash as unsigned', (hash >>> 0) % count],
    ['it clears the sign bit instead of taking the absolute value', (hash & 0x7fffffff) % count],
    ["it hashes the Data's header too", over(data)],
    ["it hashes the serializer's id too", over(data.subarray(LENGTH_SIZE))],
    ['it hashes a string without its length', over(payload.subarray(LENGTH_SIZE))],
    ['it seeds the hash with 0, not 0x01000193', over(payload, 0)],
    [`it assumes ${USUAL_COUNT} partitions`, partitionOf(hash, USUAL_COUNT)],
  ];
}

function flag(r: Reader, first: number, count: number, what: string, data: Buffer, isFixable = true): void {
  const stated = int32LE(r.buffer, r.base + first + PARTITION_OFFSET);
  const right = partitionOfData(data, count);
  const slips = slipsOf(data, count).flatMap(([text, partition]) => (partition === stated ? [text] : []));
  const why = slips.length > 0 ? `; a client gets ${stated} if ${slips.join(', or if ')}` : '';
  const text = `the partition id is ${stated}, but ${what} belongs to partition ${right} of ${count}${why}`;
  r.flag(PROBLEM.wrongPartition, text, first + PARTITION_OFFSET, 4, isFixable ? hexOf(right, true) : undefined);
  r.message.note({ wrongPartition: { diagnostic: PROBLEM.wrongPartition.code, slips } });
}

const afterAt = (name: string): string => name.slice(name.indexOf('@') + 1);
const nameHashes = new BoundedMap<string, readonly number[]>(MOST_NAMES, (_, name) => name.length);

/**
 * Members go by what follows a name's first `@`. Some official clients take it whole, and a strategy may cut it again.
 * No field says which byte order a cluster has, so either will do.
 */
function hashesOf(name: string): readonly number[] {
  const known = nameHashes.get(name);
  if (known) return known;
  const hashes = [afterAt(name), name, afterAt(afterAt(name))]
    .flatMap((text) => [serialized(text, false), serialized(text, true)])
    .map((data) => hashOf(data, 0, data.length));
  nameHashes.set(name, hashes);
  return hashes;
}

function checkName({ r, knowledge }: Frames, first: number, stated: number, count: number): void {
  const name = r.message.target ?? '';
  for (const hash of hashesOf(name)) if (partitionOf(hash, count) === stated) return;
  flag(r, first, count, 'the name', serialized(afterAt(name), knowledge.littleEndian));
}

function checkKey(r: Reader, first: number, stated: number, count: number, index: number): void {
  const { buffer } = r;
  let at = r.base + first;
  for (let left = index; left > 0; left--) at += int32LE(buffer, at);
  const start = at + FRAME_HEADER_SIZE;
  const end = at + int32LE(buffer, at);
  if (end - start >= ENVELOPE_SIZE && partitionOf(hashOf(buffer, start, end), count) !== stated)
    flag(r, first, count, 'the key', buffer.subarray(start, end));
}

function checkKeys(r: Reader, first: number, stated: number, count: number): void {
  const { buffer, base, message } = r;
  const entries = message.facts?.entries ?? [];
  const partitions = new Set<number>();
  let stray: Buffer | undefined;
  let [at, end] = [0, base + first];
  for (const { keyEnd = 0 } of entries) {
    for (; end < base + keyEnd; end += int32LE(buffer, at)) at = end;
    const start = at + FRAME_HEADER_SIZE;
    if (end - start < ENVELOPE_SIZE) continue;
    const partition = partitionOf(hashOf(buffer, start, end), count);
    partitions.add(partition);
    if (partition !== stated) stray ??= buffer.subarray(start, end);
  }
  // Keys of several partitions need a request each, so no id would be right.
  if (stray) flag(r, first, count, 'one of the keys', stray, partitions.size === 1);
}

/** For a request that has been read to its end, and whose first frame is at `first`. */
export function checkPartition(frames: Frames, routing: Routing, first: number, count: number): void {
  const { r } = frames;
  const stated = int32LE(r.buffer, r.base + first + PARTITION_OFFSET);
  if (stated === -1 || r.offset > r.captured) return;
  if (routing === 'name') checkName(frames, first, stated, count);
  else if (routing === 'keys') checkKeys(r, first, stated, count);
  else checkKey(r, first, stated, count, routing);
}

const routings = new Map<number, Routing | undefined>();

export function place({ code = -1, partition }: Message, tables: PartitionTables): Placement | undefined {
  const table = tables.get(0);
  if (!table || partition === undefined) return undefined;
  const definition = routings.has(code) ? undefined : messageDefinition(code);
  if (definition) routings.set(code, routingOf(definition));
  return routings.get(code) === undefined ? undefined : { table, partition, kind: 'keys' };
}
