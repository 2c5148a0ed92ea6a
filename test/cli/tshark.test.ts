import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { gridtap, scratchFile } from '../support/cli.ts';

const FILE = 'samples/kvak-basic.pcap';
const printed = (...args) => gridtap(['-nr', FILE, '-c', '3', ...args]).stdout;

test.each([
  [[], []],
  [
    ['-Tfields', '-eop', '-tu'],
    ['-e', 'op'],
  ],
  [['-V'], ['--format', 'tree']],
  [
    ['-V', '--format', 'json'],
    ['--format', 'json'],
  ],
  [
    ['-T', 'json'],
    ['--format', 'json'],
  ],
  [
    ['-T', 'fields', '-e', 'op'],
    ['-e', 'op'],
  ],
])('%j is %j', (theirs, ours) => {
  const { stdout } = gridtap(['decode', FILE, '-c', '3', ...ours]);
  expect([printed(...theirs), stdout.length > 0]).toEqual([stdout, true]);
});

test('-x prints the bytes, masked, in a form that hex reads back', () => {
  expect(printed('-x')).toContain('2a 2a 2a 2a');
  const dump = gridtap(['-r', FILE, '-x', '-Y', 'key == greeting', '-c', '1']).stdout.replace(/^.*\n/, '');
  expect(gridtap(['hex', '-e', 'key'], { input: dump }).stdout).toBe('greeting\n');
});

test.each([
  ['r', ['0.030419', '0.054287', '0.284866']],
  ['delta', ['0.000000', '0.023868', '0.230579']],
  ['u', ['07:11:59.517858', '07:11:59.541726', '07:11:59.772305']],
])('-t %s', (style, times) => {
  expect(printed('-t', style).match(/[\d:]+\.\d{6}/g)).toEqual(times);
});

test('-t a is in the local zone', () => {
  const { stdout } = spawnSync(process.execPath, ['dist/gridtap.cjs', '-r', FILE, '-c', '1', '-t', 'a'], {
    env: { TZ: 'Asia/Kolkata' },
    encoding: 'utf8',
  });
  expect(stdout).toContain('12:41:59.517858');
});

test.each([
  [['-z', 'io,phs'], 'gridtap stats'],
  [['-d', 'tcp.port==1,kvak'], '--protocol'],
  [['-2'], 'one pass'],
  [['-T', 'fields'], '-e FIELD'],
  [['-x', '-T', 'json'], '--ranges'],
])('%j says what to use instead', (args, words) => {
  expect(gridtap(['-r', FILE, ...args])).toMatchObject({ status: 2, stderr: expect.stringContaining(words) });
});

test("a file's name does not choose its format", () => {
  expect(gridtap(['decode', FILE, '-o', scratchFile('x.json')]).stderr).toContain('add --format json');
});

test("Hazelcast's frames are folded away unless they are asked for or broken", () => {
  const tree = (hex, ...args) => gridtap(['hex', hex, ...args]).stdout;
  const reply = '13000000 00c0 01020100 0900000000000000 00 06000000 0024';
  expect(tree(reply)).not.toContain('frame:');
  expect(tree(reply, '--framing')).toMatch(/frame:[\s\S]*final: set/);
  expect(tree(reply, '--framing')).not.toContain('not set');
  expect(tree(reply.replace('06', '09'), '--protocol', 'hazelcast')).toMatch(/frame[\s\S]*error/);
});

test('-w warns of credentials only if there are some', () => {
  const warnings = (file) => gridtap(['-r', file, '-Y', 'n == 2', '-w', scratchFile('a.pcapng')]).stderr;
  expect(warnings('samples/ignite-auth.pcap')).toContain('credentials');
  expect(warnings('samples/ignite-sql.pcap')).not.toContain('credentials');
});
