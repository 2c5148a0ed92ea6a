/** A fault of ours is planted in one record, so the commands run in this process. */
import { readFileSync } from 'node:fs';
import { parquetReadObjects } from 'hyparquet';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { decode } from '../../cli/commands/decode.ts';
import { stats } from '../../cli/commands/stats.ts';
import { openSource } from '../../cli/inputs/open-source.ts';
import { resolveInput } from '../../cli/inputs/resolve-input.ts';
import { setUp } from '../../cli/options/setup.ts';
import { decodeCapture } from '../../library/index.ts';
import { TrafficRecord } from '../../records/record.ts';
import { Browser } from '../../tui/browser.ts';
import { press } from '../../tui/keys.ts';
import { compose } from '../../tui/screen.ts';
import { Traffic } from '../../tui/traffic.ts';
import { jsonLines, scratchFile } from '../support/cli.ts';
import { all } from '../support/decode.ts';

const files = ['samples/kvak-basic.pcap'];
const RECORDS = 52;
const NOTICE = { n: 3, kind: 'notice', diagnostics: [{ code: 'internal-error' }] };

function plantFault(member, n = 3) {
  const { get, value } = Object.getOwnPropertyDescriptor(TrafficRecord.prototype, member);
  vi.spyOn(TrafficRecord.prototype, member, get && 'get').mockImplementation(function () {
    if (this.n === n && this.kind !== 'notice') throw new TypeError('planted');
    return (get ?? value).call(this);
  });
}

let printed = '';
beforeEach(() => {
  printed = '';
  for (const stream of [process.stdout, process.stderr])
    vi.spyOn(stream, 'write').mockImplementation((bytes, done) => {
      if (stream === process.stdout) printed += bytes;
      done?.();
    });
});
afterEach(() => vi.restoreAllMocks());

async function written(args) {
  const output = scratchFile('out');
  expect(await decode({ files, output, ...args })).toBe(0);
  return readFileSync(output);
}

test.each([
  ['summary', 'key', '\n'],
  ['csv', 'key', '\n'],
  ['json', 'key', '\n'],
  ['tree', 'tree', '\n\n'],
])('a fault in writing %s costs one record', async (format, member, separator) => {
  const whole = `${await written({ format })}`.split(separator);
  plantFault(member);
  const parts = `${await written({ format })}`.split(separator);
  expect(parts).toHaveLength(whole.length);
  const changed = parts.filter((part, index) => part !== whole[index]);
  expect(changed).toEqual([expect.stringMatching(/internal-error|planted/)]);
  expect(changed[0]).not.toMatch(/request/);
  expect(process.stderr.write).toHaveBeenCalledWith(expect.stringContaining('writing record 3'));
});

test('a fault leaves the columns of Parquet in step', async () => {
  plantFault('key');
  const rows = await parquetReadObjects({ file: new Uint8Array(await written({ format: 'parquet' })).buffer });
  expect(rows.map(({ n }) => Number(n))).toEqual(Array.from({ length: RECORDS }, (_, index) => index + 1));
  expect(rows[2]).toMatchObject({ kind: 'notice', diagnostics: 'internal-error' });
});

test('a fault in filtering lets a notice through, in the library too', async () => {
  plantFault('key');
  const filter = 'key == nothing || n == 52';
  expect(jsonLines(`${await written({ format: 'json', filter })}`)).toMatchObject([NOTICE, { n: 52 }]);
  expect(await all(decodeCapture(files, { filter }))).toMatchObject([NOTICE, { n: 52 }]);
  const records = await all(decodeCapture(files));
  expect([records.length, records[2]]).toMatchObject([RECORDS, NOTICE]);
});

test('a fault in counting is in the report', async () => {
  plantFault('key', 5);
  expect(await stats({ files, format: 'json' })).toBe(0);
  expect(printed).toContain('internal-error');
});

test.each([
  ['the list', 'key', ''],
  ['the filter', 'key', 'key == nothing || n > 50'],
  ['the tree', 'tree', ''],
  ['the bytes', 'bytes', ''],
])('the UI shows a notice after a fault in %s', async (_, member, filter) => {
  plantFault(member);
  const { settings, vocabulary } = await setUp({});
  const traffic = new Traffic(await openSource({}, resolveInput({ files }), () => {}), settings);
  await traffic.load(new AbortController().signal);
  const browser = new Browser(traffic, vocabulary, {}, filter);
  const screen = () => {
    while (browser.step());
    return compose(browser, { width: 200, height: 40 })
      .map((line) => line.map(({ text }) => text).join(''))
      .join('\n');
  };
  browser.goTo(3);
  expect(screen()).toContain('internal-error');
  expect(screen()).toMatch(/^> *3 .*planted/m);
  press(browser, 'G');
  expect(screen()).toContain('#52 kvak');
  traffic.store.close();
});
