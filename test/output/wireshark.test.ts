import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { commentsOf } from '../../output/wireshark/form.ts';
import { pluginPath } from '../../output/wireshark/plugin.ts';
import { messageRows } from '../../output/wireshark/rows.ts';
import { gridtap, recordsOf, scratchFile, scratchFolder } from '../support/cli.ts';
import { trafficOf } from '../support/decode.ts';

describe('the form', () => {
  test('writes each row in terms of those before it', () => {
    const { comments } = commentsOf(
      [
        { kind: 'message', depth: 0, name: 'kvak', range: [66, 12], value: 'a\tb\\\n\0' },
        { kind: 'field', depth: 1, name: 'kvak.id', range: [66, 8], value: 2n ** 63n, note: 'big' },
        { kind: 'field', depth: 1, name: 'kvak.key', range: [74, 4], value: 'a\tb\\\n\0', label: 'k' },
        { kind: 'field', depth: 2, name: 'content', value: null },
      ],
      7,
      78,
    );
    const rows = [
      'm0\t0kvak\t66+12\tsa\\09b\\5c\\0a␀',
      'f1\tB@\t^8\tn9223372036854775808\tbig',
      'f1\tBL\t4\t=1\t\tk',
      'f2\tA*\t\tz\n',
    ].join('\n');
    expect(comments).toEqual([`gridtap-tree 1 7 78 1/1 ${Buffer.byteLength(rows)}\n${rows}`]);
  });

  test.each([
    [100, false],
    [1000, true],
  ])('splits %i long rows into comments that fit, and notes a cut', (length, isCut) => {
    const rows = Array.from({ length }, (_, n) => ({ kind: 'field', depth: 0, value: `${n}${'€'.repeat(3000)}` }));
    const written = commentsOf(rows, 1, 60);
    expect(written.comments.length).toBeGreaterThan(1);
    expect(Math.max(...written.comments.map((it) => Buffer.byteLength(it)))).toBeLessThanOrEqual(65_535);
    expect([written.isCut, written.comments.at(-1).includes('more rows do not fit')]).toEqual([isCut, isCut]);
  });
});

test('an extract with trees decodes as one without, and its trees hold no password', () => {
  const path = scratchFile('extract.pcapng');
  const [plain, masked, shown] = [[], ['--trees'], ['--trees', '--show-secrets']].map((more) => {
    gridtap(['decode', 'samples/ignite-auth.pcap', '-w', path, '--force', ...more]);
    return { records: recordsOf(path), text: readFileSync(path, 'latin1') };
  });
  expect(masked.records).toEqual(plain.records);
  expect(plain.text).not.toContain('gridtap-tree');
  const passwords = ({ text }) => [...text.matchAll(/password\t[^\t]*\t(\S+)/g)].map(([, cell]) => cell);
  expect(passwords(masked)[0]).toBe('s********');
  expect(passwords(shown)[0]).not.toBe('s********');
});

test('--trees needs -w', () => {
  expect(gridtap(['decode', 'samples/kvak-basic.pcap', '--trees']).stderr).toContain('--trees needs -w');
});

test('the plugin goes into the personal folder of each system', () => {
  expect(pluginPath('darwin', '/Users/a', {})).toBe('/Users/a/.local/lib/wireshark/plugins/gridtap.lua');
  expect(pluginPath('win32', 'C:\\a', { APPDATA: 'D:\\b' })).toBe('D:\\b\\Wireshark\\plugins\\gridtap.lua');
  const HOME = scratchFolder();
  const path = pluginPath('linux', HOME, {});
  expect(gridtap(['wireshark-plugin', '--install'], { env: { HOME } }).stdout).toContain(path);
  expect(readFileSync(path, 'utf8')).toContain('field("hazelcast.header.partitionId", "integer", ');
});

test('the long keys of a bulk call are numbers', async () => {
  const upsert = (await trafficOf('samples/ignite3-tables.pcap')).find(({ op }) => op === 'TUPLE_UPSERT_ALL');
  const keys = messageRows(upsert, undefined).filter(({ name }) => name === 'keys');
  expect(keys.map(({ value }) => value)).toEqual([3n, 2n]);
});
