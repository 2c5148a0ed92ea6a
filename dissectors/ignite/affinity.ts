/** The partition of a key by the default affinity function, which starts from Java's `hashCode`. */

import type { Frame } from '../engine/frame.ts';
import type { Message } from '../engine/message.ts';
import { kindOfText, type PartitionTable, type PartitionTables, type Placement } from '../engine/routing.ts';
import { hashOfUnits } from '../engine/slips.ts';
import { isObject, type Value } from '../engine/value.ts';
import { stringHash } from '../java/text.ts';
import { lowerCaseId } from './hashes.ts';
import { CACHE_FLAG } from './operations/shared.ts';
import { HEADER_SIZE } from './recognize.ts';
import { IN_OBJECT, OBJECT_FLAG, offsetWidth, TAG, TYPE_NAMES } from './values/fields.ts';

/** The operations on one key, but for CACHE_LOCAL_PEEK, which asks a node for its own copy. */
const ROUTED = new Set([1000, 1001, 1002, 1005, 1006, 1007, 1008, 1009, 1010, 1011, 1014, 1016, 1017, 1024]);
const EXPIRY_SIZE = 24;

type Hash = (bytes: Buffer, at: number) => number;

const word: Hash = (bytes, at) => bytes.readInt32LE(at);
const twoWords: Hash = (bytes, at) => word(bytes, at) ^ word(bytes, at + 4);
const textAt = (bytes: Buffer, at: number): string => bytes.toString('utf8', at + 4, at + 4 + word(bytes, at));

/** By type code, for what follows it. Clients do not agree on the other types, or do not route by them. */
const HASHES: Readonly<Record<number, Hash>> = {
  1: (bytes, at) => bytes.readInt8(at),
  2: (bytes, at) => bytes.readInt16LE(at),
  3: word,
  4: twoWords,
  5: word,
  6: twoWords,
  7: (bytes, at) => bytes.readUInt16LE(at),
  8: (bytes, at) => (bytes[at] ? 1231 : 1237),
  [TAG.string]: (bytes, at) => stringHash(textAt(bytes, at)),
  [TAG.uuid]: (bytes, at) => twoWords(bytes, at) ^ twoWords(bytes, at + 8),
  11: twoWords,
  [TAG.object]: (bytes, at) => word(bytes, at - 1 + IN_OBJECT.hash),
};

const partitionOf = (hash: number, count: number): number =>
  count & (count - 1) ? Math.abs(hash % count) : (hash ^ (hash >>> 16)) & (count - 1);

/** Where the value that places a key begins: the key itself, or its affinity field. */
function decidingValue(bytes: Buffer, at: number, key: Value, table: PartitionTable): number | undefined {
  if (bytes[at] !== TAG.object) return at;
  const typeId = word(bytes, at + IN_OBJECT.typeId);
  const fieldId = table.affinityFields?.find(([type]) => type === typeId)?.[1];
  if (fieldId === undefined) return typeId === 0 ? undefined : at;
  const names = isObject(key) ? Object.keys(key).filter((name) => name !== '$type') : [];
  const index = names.findIndex((name) => lowerCaseId(name) === fieldId);
  const flags = bytes.readUInt16LE(at + IN_OBJECT.flags);
  const width = offsetWidth(flags);
  const step = width + (flags & OBJECT_FLAG.compactFooter ? 0 : 4);
  const footer = word(bytes, at + IN_OBJECT.footerOffset);
  if (index < 0 || footer + names.length * step !== word(bytes, at + IN_OBJECT.length)) return undefined;
  // The key's members are in the order of their bytes.
  const offsets = names.map((_, i) => bytes.readUIntLE(at + footer + (i + 1) * step - width, width));
  return at + (offsets.sort((a, b) => a - b)[index] as number);
}

export function place(message: Message, tables: PartitionTables, { bytes, start }: Frame): Placement | undefined {
  const { code = -1, key } = message;
  if (!ROUTED.has(code) || key === undefined || message.dialect) return undefined;
  const table = tables.get(word(bytes, start + HEADER_SIZE));
  const count = table?.owners.length;
  if (!table || !count) return undefined;
  const hasExpiry = bytes.readUInt8(start + HEADER_SIZE + 4) & CACHE_FLAG.expiryPolicy;
  const keyAt = start + HEADER_SIZE + 5 + (hasExpiry ? EXPIRY_SIZE : 0);
  const at = decidingValue(bytes, keyAt, key, table);
  const tag = at === undefined ? TAG.null : bytes.readInt8(at);
  const hash = at === undefined ? undefined : HASHES[tag]?.(bytes, at + 1);
  if (at === undefined || hash === undefined) return undefined;

  const hashes: [string, number][] = [];
  const text = tag === TAG.string ? textAt(bytes, at + 1) : undefined;
  if (text !== undefined && Buffer.byteLength(text) > text.length) {
    const codePoints = [...text].map((character) => character.codePointAt(0) ?? 0);
    hashes.push(
      ['it hashes a string by code point, where Java takes UTF-16 units', hashOfUnits(codePoints)],
      ["it hashes a string's UTF-8 bytes, where Java takes UTF-16 units", hashOfUnits(Buffer.from(text))],
      [
        "it hashes a string's signed UTF-8 bytes, where Java takes UTF-16 units",
        hashOfUnits(new Int8Array(Buffer.from(text))),
      ],
    );
  }
  if (HASHES[tag] === twoWords) hashes.push(['it hashes only the low 32 bits', word(bytes, at + 1)]);
  if (at !== keyAt)
    hashes.push(['it hashes the whole key, not its affinity field', word(bytes, keyAt + IN_OBJECT.hash)]);
  const kind = text === undefined ? `${TYPE_NAMES[tag]} keys` : kindOfText(text);
  return {
    table,
    partition: partitionOf(hash, count),
    kind: at === keyAt ? kind : 'keys with an affinity field',
    slips: [
      ...hashes.map(([slip, other]) => [slip, partitionOf(other, count)] as const),
      ["it takes the hash's remainder without mixing in its high 16 bits", Math.abs(hash % count)],
    ],
  };
}
