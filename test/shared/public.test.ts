/** Other projects' test data. */
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { gridtap, jsonLines, recordsOf, scratchFile } from '../support/cli.ts';
import { codesOf, decode, expectFullyDecoded, nodesOf } from '../support/decode.ts';
import { reportOn } from '../support/report.ts';
import { SHARED } from './folder.ts';

const [, ...ROWS] = readFileSync(`${SHARED}/public-captures/expected.tsv`, 'utf8')
  .trim()
  .split('\n')
  .map((line) => line.split('\t'));

test.each(ROWS.filter(([, packets]) => packets !== 'error'))(
  '%s has %s packets',
  async (name, packets, _link, streams) => {
    const report = await reportOn(`${SHARED}/public-captures/${name}`);
    expect([report.packets, report.connections.length]).toEqual([Number(packets), Number(streams)]);
  },
);

test.each(ROWS.filter(([, packets]) => packets === 'error'))(
  'the unknown section of %s is skipped, with a warning',
  (name) => {
    expect(gridtap(['decode', `${SHARED}/public-captures/${name}`]).stderr).toMatch(/unknown version 2\.0\n2 packets/);
  },
);

test.each([
  ['clc_plain_map_get.pcap', 4],
  ['clc_plain_map_insert.pcap', 15],
])('%s decodes fully', async (name, requests) => {
  const records = await decode(`${SHARED}/public-captures/hazelcast-wireshark-plugin/${name}`, { ranges: true });
  expectFullyDecoded(records);
  expect(
    ['request', 'response', 'event'].map((wanted) => records.filter(({ kind }) => kind === wanted).length),
  ).toEqual([requests, requests, 2]);
  expect(records.flatMap(codesOf)).toEqual([]);
});

/** What the generator puts in a parameter of each type. A byte array of 113 reads as "q"; its `Data` is filler. */
const REFERENCE = [true, 113, 'q', 25, '-50992225', 3.14, '00000000-075b-cd15-0000-00003ade68b1', 'localhost'];

test.each(readdirSync(`${SHARED}/hazelcast/vectors`))(
  'every message of %s has its name and the reference values',
  (name) => {
    const records = recordsOf(
      '--raw',
      `${SHARED}/hazelcast/vectors/${name}`,
      '--protocol',
      'hazelcast',
      '--ranges',
      '--show-secrets',
    );
    expectFullyDecoded(records);
    expect(records).toHaveLength(name.startsWith('2.0.') ? 849 : 985);
    expect(records.filter(({ op }) => !/^\w+\.[A-Z]\w*(?:\.\w+)?$/.test(op))).toEqual([]);
    expect(
      records.flatMap(codesOf).filter((code) => !/^hazelcast\.(?:unknown-serializer|no-column-names)$/.test(code)),
    ).toEqual([]);
    const parameters = records.flatMap(({ op, fields: { header: _, ...fields } }) =>
      Object.entries(fields).map(([key, value]) => ({ op, key, value })),
    );
    const scalars = parameters.filter(({ value }) => typeof value !== 'object');
    expect(scalars.length).toBeGreaterThan(900);
    expect(scalars.filter(({ value }) => !REFERENCE.includes(value))).toEqual([]);
    const inside = records
      .flatMap(({ tree }) => nodesOf(tree))
      .filter(
        (node) => /^hazelcast\.(?:address|memberInfo|raftGroupId)\.\w+$/.test(node.name) && node.value !== undefined,
      );
    expect(inside.length).toBeGreaterThan(20);
    expect(inside.filter(({ value }) => !REFERENCE.includes(value))).toEqual([]);
  },
);

test("Hazelcast's table is what the script makes of the upstream definitions", () => {
  const output = scratchFile('definitions.ts');
  execFileSync('npm', ['run', '--silent', 'hazelcast-table', '--', `${SHARED}/hazelcast/definitions`, output]);
  expect(readFileSync(output, 'utf8')).toBe(readFileSync('dissectors/hazelcast/table/definitions.ts', 'utf8'));
});

const verdictsOn = (name) => jsonLines(gridtap(['verify', `${SHARED}/documents/${name}`, '--format', 'json']).stdout);

test("four of the Juno document's ten samples lack the payload type", () => {
  const verdicts = verdictsOn('juno-wire-protocol.md');
  expect(verdicts.filter(({ verdict }) => verdict === 'ok')).toHaveLength(6);
  expect(verdicts.filter(({ verdict }) => verdict !== 'ok').map(codesOf)).toEqual(
    Array(4).fill(['juno.untyped-payload']),
  );
});

test('the Ignite notes have wrong lengths, wrong totals and a dialect', () => {
  const verdicts = verdictsOn('ignite-client-notes.md');
  const lengths = verdicts.flatMap(({ diagnostics }) => diagnostics).filter(({ code }) => code === 'wrong-length');
  expect(verdicts).toHaveLength(6);
  expect(lengths.map(({ text }) => text.match(/\d+/g).join(' '))).toEqual(['11 15', '20 21', '19 22']);
  expect(verdicts.flatMap(codesOf)).toEqual(expect.arrayContaining(['wrong-byte-count', 'ignite.notes-dialect']));
});

test('the other documents have no samples', () => {
  const others = readdirSync(`${SHARED}/documents`).filter(
    (name) => !/^(?:README|juno-wire|ignite-client-notes)/.test(name),
  );
  expect(others.length).toBeGreaterThanOrEqual(3);
  expect(others.flatMap(verdictsOn)).toEqual([]);
});
