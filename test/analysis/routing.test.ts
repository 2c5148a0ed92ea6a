import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { codesOf, decode } from '../support/decode.ts';
import { reportOn } from '../support/report.ts';

const CAPTURES = 'test/analysis/captures';
const WRONG_PARTITION = 'hazelcast.wrong-partition';
const textOf = async (capture, code) => (await reportOn(capture)).findings.find((it) => it.code === code)?.text;
const flagged = async (capture) => (await decode(capture)).filter((it) => codesOf(it).includes(WRONG_PARTITION));

test('a wrong partition id has the id that a sound client used as its fix, and its slip is named', async () => {
  const path = `${CAPTURES}/wrong-partition.pcap`;
  const wrong = await flagged(path);
  expect(wrong).toHaveLength(8);
  const [{ fix }] = wrong.find(({ key }) => key === 't-0').diagnostics;
  const filter = `op == Map.Set && hazelcast.header.partitionId == ${Buffer.from(fix, 'hex').readInt32LE()}`;
  expect((await decode(path, { filter })).map(({ key }) => key)).toEqual(['t-0']);
  expect(await textOf(path, 'wrong-partition')).toMatch(/PYH.* 8 requests for tickets .*other byte order/);
});

test('without the login there is no verdict', async () => {
  const capture = readFileSync(`${CAPTURES}/wrong-partition.pcap`);
  // Gives the replies to logins a type that is not defined.
  const header = Buffer.from('00c001010000', 'hex');
  for (let at = capture.indexOf(header); at >= 0; at = capture.indexOf(header, at + 1)) capture[at + 4] = 0x7f;
  expect(await flagged(capture)).toEqual([]);
});

test("Hazelcast's Go client 1.2.0 misroutes 20 of 50 writes", async () => {
  expect(await textOf(`${CAPTURES}/wrong-node.pcap`, 'wrong-server')).toMatch(/1\.2\.0, sent 20 of 50 .*40%.*parcels/);
});
