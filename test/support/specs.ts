import { existsSync, readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { SpecParser } from '../../dissectors/kaitai/parser.ts';
import { secondOpinion } from '../../verify/second-opinion.ts';
import { trafficOf } from './decode.ts';

const parsers = new Map();

export function parserOf(protocol) {
  if (!parsers.has(protocol))
    parsers.set(protocol, new SpecParser(JSON.parse(readFileSync(`dist/specs/${protocol}.json`, 'utf8'))));
  return parsers.get(protocol);
}

/** Compares both decoders on each well-formed message of a capture, and gives how many those are. */
export async function expectSpecAgrees(path) {
  const records = (await trafficOf(path)).filter(
    (it) => it.kind !== 'notice' && !it.isMalformed && !it.message.dialect && existsSync(`specs/${it.protocol}.ksy`),
  );
  const faults = records.flatMap((record) => {
    const { confirmed, disagreements } = secondOpinion(record, parserOf(record.protocol));
    return [...disagreements.map(({ text }) => text), ...(confirmed.size < 2 ? ['nothing is confirmed'] : [])].map(
      (text) => `#${record.n} ${record.op}: ${text}`,
    );
  });
  expect(faults.slice(0, 5)).toEqual([]);
  return records.length;
}
