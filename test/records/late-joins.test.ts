import { expect, test } from 'vitest';
import { le16, le32, le64, noise } from '../support/bytes.ts';
import { decode, SAMPLES } from '../support/decode.ts';
import { lateJoins, misjudged } from '../support/late-joins.ts';
import { Flow } from '../support/packets.ts';
import { stride } from '../support/runs.ts';

test.each(SAMPLES)('%s, joined anywhere, is right or unknown, and right once a few calls have passed', async (path) => {
  const joins = await lateJoins(path, 20 / stride(2));
  expect(misjudged(joins)).toEqual([]);
  const missed = joins.filter(({ segments, whole, late }) => segments >= 30 && late.protocol !== whole.protocol);
  expect(missed).toEqual([]);
});

test('memcached, joined anywhere, is none of ours', async () => {
  const joins = await lateJoins('samples/memcached.pcap', 100);
  expect(joins.length).toBeGreaterThan(100);
  expect(misjudged(joins)).toEqual([]);
});

test.each([
  ['small numbers', () => Array.from(noise(3000), (byte) => [0, 0, 0, 0, 1, 1, 2, 3, 4][byte % 9]), () => 0],
  [
    'calls whose replies alone look like ours',
    (id) => [le32(15), le16(2), le64(id), 'hello'],
    (id) => [le32(12), le64(id), le32(0)],
  ],
])('%s, joined late, are unknown', async (_name, request, reply) => {
  const flow = new Flow({ syn: false, port: 9000 });
  for (let id = 1; id <= 12; id++) flow.client(request(id)).server(reply(id));
  expect((await decode(flow.capture)).map(({ protocol }) => protocol)).toEqual(['unknown']);
});
