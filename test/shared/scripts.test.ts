/** Faults whose input is generated. Each script ends with 0 once its fault is mended. */
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { SHARED } from './folder.ts';

const FOLDER = `${SHARED}/cases/scripts`;

test.each(readdirSync(FOLDER).filter((name) => /(?<!lib)\.py$/.test(name)))(
  '%s',
  (name) => {
    const { status, stdout, stderr } = spawnSync('python3', ['-B', `${FOLDER}/${name}`], { encoding: 'utf8' });
    expect(status, stdout + stderr).toBe(0);
  },
  600_000,
);
