import { readFileSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, test } from 'vitest';
import { gridtap, reportOf, scratchFolder } from '../support/cli.ts';

const CAPTURES = ['bench/captures/kvak.pcap.gz', 'samples/juno-midstream.pcap'];
const [SLOWEST, HOTTEST, FAILING] = [...readFileSync('docs/record.md', 'utf8').matchAll(/```sql\n(.*?)```/gs)].map(
  ([, sql]) => sql,
);

const folder = scratchFolder();
for (const [index, capture] of CAPTURES.entries())
  gridtap(['decode', capture, '--format', 'parquet', '--output', `${folder}/${index}.parquet`]);
const duckdb = await (await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' })).connect();

async function query(sql, files = '*') {
  return (await duckdb.runAndReadAll(sql.replace('*.parquet', `${folder}/${files}.parquet`))).getRowObjectsJS();
}

const report = reportOf(CAPTURES[0]);

test("the manual's first query gives the report's counts and percentiles", async () => {
  const rows = await query(SLOWEST, '0');
  expect(rows).toHaveLength(report.operations.length);
  for (const { op, replies, p99 } of rows) {
    const { requests, latencyUs } = report.operations.find((row) => row.op === op);
    expect(Number(replies)).toBe(requests);
    expect(Math.abs(latencyUs.p99 / p99 - 1)).toBeLessThan(0.01);
  }
});

test('its second gives the hot keys', async () => {
  const rows = (await query(HOTTEST, '0')).map(({ key, keyType, requests }) => ({
    key,
    keyType,
    requests: Number(requests),
  }));
  expect(rows.slice(0, 5)).toEqual(report.hotKeys.slice(0, 5));
});

test('its third gives the errors of all files, with their source', async () => {
  const expected = CAPTURES.flatMap((source) =>
    reportOf(source).errors.map(({ error, count }) => ({ source, error, errors: BigInt(count) })),
  );
  expect(expected).not.toEqual([]);
  expect(await query(FAILING)).toMatchObject(expected);
});

test('columns have proper types', async () => {
  const types = Object.fromEntries(
    (await query("DESCRIBE FROM '*.parquet'")).map((row) => [row.column_name, row.column_type]),
  );
  expect(types).toMatchObject({ n: 'BIGINT', time: 'TIMESTAMP WITH TIME ZONE', latencyUs: 'DOUBLE', key: 'VARCHAR' });
});
