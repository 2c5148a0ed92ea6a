/** What a release gave to scripts is still there, and what it recorded still opens. */
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parquetMetadata, parquetReadObjects } from 'hyparquet';
import { expect, test } from 'vitest';
import { GRIDTAP, gridtap, jsonLines, scratchFile } from '../support/cli.ts';
import { RECORDINGS, run, surfaceOf } from './surface.ts';

const released = JSON.parse(readFileSync('test/released/surface.json', 'utf8'));
const today = await surfaceOf(resolve('dist'), (...args) => gridtap(args).stdout);

test.each(Object.keys(released))('the released %s are all there', (kind) => {
  expect(released[kind]).not.toEqual([]);
  expect(released[kind].filter((name) => !today[kind].includes(name))).toEqual([]);
});

test.each(RECORDINGS)('%s opens whole, with the records that the release gave', (path) => {
  const { status, stdout, stderr } = gridtap(['decode', path, '--format', 'json', '--strict']);
  expect(status).toBe(0);
  expect(stderr).toMatch(/^\d+ packets, 1 connection, 4 messages\n$/);
  expect(jsonLines(stdout)).toMatchObject(jsonLines(readFileSync(`${path}.jsonl`, 'utf8')));
});

test('CSV has the released columns in their places, with the same cells', () => {
  const rowsOf = (text) =>
    `${text}`
      .trim()
      .split(/\r?\n/)
      .map((line) => line.split(','));
  const then = rowsOf(readFileSync('test/released/export.csv'));
  const now = rowsOf(run(GRIDTAP, 'decode', RECORDINGS[0], '--format', 'csv'));
  expect(now.map((row) => row.slice(0, then[0].length))).toEqual(then);
});

test('Parquet has the released columns, with the same types and cells', async () => {
  const path = scratchFile('export.parquet');
  run(GRIDTAP, 'decode', RECORDINGS[0], '--format', 'parquet', '-o', path);
  const [then, now] = ['test/released/export.parquet', path].map((name) => new Uint8Array(readFileSync(name)).buffer);
  const columnsOf = (file) => parquetMetadata(file).schema.slice(1);
  expect(columnsOf(now)).toEqual(expect.arrayContaining(columnsOf(then)));
  expect(await parquetReadObjects({ file: now })).toMatchObject(await parquetReadObjects({ file: then }));
});
