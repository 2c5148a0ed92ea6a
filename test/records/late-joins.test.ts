import { expect, test } from 'vitest';
import { SAMPLES } from '../support/decode.ts';
import { lateJoins, misjudged } from '../support/late-joins.ts';

test.each(SAMPLES)('%s, joined anywhere, is right or unknown, and right once a few calls have passed', async (path) => {
  const joins = await lateJoins(path, 20);
  expect(misjudged(joins)).toEqual([]);
  const missed = joins.filter(({ segments, whole, late }) => segments >= 30 && late.protocol !== whole.protocol);
  expect(missed).toEqual([]);
});

test('memcached, joined anywhere, is none of ours', async () => {
  const joins = await lateJoins('samples/memcached.pcap', 100);
  expect(joins.length).toBeGreaterThan(100);
  expect(misjudged(joins)).toEqual([]);
});
