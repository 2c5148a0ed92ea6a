/** Small inputs, each of which stands for a kind of fault. */
import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { SHARED } from './folder.ts';

test.each([
  'secrets',
  'network',
  'values',
  'incidents',
  'documents',
  'claims',
  'habits',
  'faults',
  'diagnosis',
  'comparisons',
  'content',
  'client-bugs',
])(
  'check-cases is clean on %s',
  (folder) => {
    const { status, stdout, stderr } = spawnSync(`${SHARED}/tools/check-cases`, [`${SHARED}/cases/${folder}`], {
      encoding: 'utf8',
    });
    expect(status, stdout + stderr).toBe(0);
  },
  600_000,
);
