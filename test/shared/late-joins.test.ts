import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { lateJoins, misjudged } from '../support/late-joins.ts';
import { SHARED } from './folder.ts';

const CAPTURES = ['captures', 'neighbours', 'cases/network'].flatMap((folder) =>
  readdirSync(`${SHARED}/${folder}`, { recursive: true })
    .filter((name) => /\.pcap(?:ng)?(?:\.gz)?$/.test(name) && (folder !== 'cases/network' || /midstream/.test(name)))
    .map((name) => `${folder}/${name}`),
);

test.each(CAPTURES)('%s, joined anywhere, is right or unknown', async (name) => {
  const joins = await lateJoins(`${SHARED}/${name}`, 200);
  expect(joins.length).toBeGreaterThan(0);
  expect(misjudged(joins)).toEqual([]);
});
