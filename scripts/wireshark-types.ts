/** Adds to output/wireshark/field-types.json the types that fields have in Hazelcast's table and in the given captures. */

import { readFileSync, writeFileSync } from 'node:fs';
import { openSource } from '../cli/inputs/open-source.ts';
import { resolveInput } from '../cli/inputs/resolve-input.ts';
import { setUp } from '../cli/options/setup.ts';
import { walk } from '../dissectors/engine/tree.ts';
import { customDefinition, customTypes, messageDefinition, messageTypes } from '../dissectors/hazelcast/table/table.ts';
import { cellOf } from '../output/wireshark/rows.ts';
import { replay } from '../records/extract/replay.ts';
import { RecordPipeline } from '../records/pipeline.ts';
import type { TrafficRecord } from '../records/record.ts';

const PATH = 'output/wireshark/field-types.json';
/** Of the types that a field is seen with, the last one here holds. */
const RANKS = ['boolean', 'integer', 'unsigned', 'real', 'text'];
const MOST_OF_A_KIND = 50;

const known: Record<string, string[]> = JSON.parse(readFileSync(PATH, 'utf8'));
const types = new Map(Object.entries(known).flatMap(([type, names]) => names.map((name) => [name, type] as const)));
const counts = new Map<string, number>();

function note(name: string, type: string): void {
  if (RANKS.indexOf(type) > RANKS.indexOf(types.get(name) ?? '')) types.set(name, type);
}

function typeOf(cell: string | number | bigint | boolean): string {
  if (typeof cell === 'string') return 'text';
  if (typeof cell === 'boolean') return 'boolean';
  if (typeof cell === 'number' && !Number.isSafeInteger(cell)) return 'real';
  return cell >= 2n ** 63n ? 'unsigned' : 'integer';
}

function record(it: TrafficRecord): void {
  const kind = `${it.protocol} ${it.kind} ${it.op}`;
  const count = counts.get(kind) ?? 0;
  counts.set(kind, count + 1);
  if (count > MOST_OF_A_KIND || it.isMalformed) return;
  for (const { field, value, isNumeral } of walk(it.openedTree())) {
    const cell = cellOf(value, isNumeral);
    if (cell === undefined || cell === null) continue;
    note(field.name, typeOf(cell));
  }
}

const OF_TABLE: Record<string, string> = { boolean: 'boolean', byte: 'integer', int: 'integer', long: 'integer' };
const definitions = [
  ...messageTypes().map((type) => ['', messageDefinition(type)] as const),
  ...customTypes().map((type) => [`${type.replace(/^./, (it) => it.toLowerCase())}.`, customDefinition(type)] as const),
];
for (const [group, definition] of definitions)
  for (const { name, type } of definition?.parameters ?? [])
    if (OF_TABLE[type]) note(`hazelcast.${group}${name}`, OF_TABLE[type]);

const { settings } = await setUp({});
for (const path of process.argv.slice(2)) {
  const args = { files: [path] };
  const { files } = await openSource(args, resolveInput(args), console.warn);
  const pipeline = new RecordPipeline(settings, { record });
  if (files) await replay(files, settings.limits, pipeline, { packet: (_, read) => read() });
  pipeline.finish();
  counts.clear();
}
const namesOf = (type: string): string[] => [...types.keys()].filter((name) => types.get(name) === type).sort();
writeFileSync(PATH, `${JSON.stringify(Object.fromEntries(RANKS.map((type) => [type, namesOf(type)])), null, 2)}\n`);
