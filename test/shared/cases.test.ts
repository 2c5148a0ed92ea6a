/** Small inputs, each of which stands for a kind of fault. The tool finds every folder's cases, and fails if there are none. */
import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { SHARED } from './folder.ts';

test('check-cases is clean on all cases', () => {
  const { status, stdout, stderr } = spawnSync(`${SHARED}/tools/check-cases`, [`${SHARED}/cases`], {
    encoding: 'utf8',
  });
  expect(status, stdout + stderr).toBe(0);
}, 1_800_000);
