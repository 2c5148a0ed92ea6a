import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, existsSync, linkSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { SERVER_IDENTITY } from '../support/certificates.ts';
import { ENV, GRIDTAP, gridtap, gridtapAsync, launch, scratchFile, scratchFolder } from '../support/cli.ts';
import { freePort, tapTo } from '../support/network.ts';

const SAMPLE = 'samples/kvak-basic.pcap';
const PCAP = readFileSync(SAMPLE);
const FILES = {
  'a.pcap': PCAP,
  'b.pcap': PCAP,
  keys: `CLIENT_RANDOM ${'0'.repeat(64)} ${'0'.repeat(96)}\n`,
  names: 'carts\n',
  'keystore.toml': `hexKeys = ["${'0'.repeat(64)}"]\n`,
  'own.ksy': readFileSync('samples/memcached.ksy'),
  'notes.md': readFileSync('samples/protocol-notes.md'),
  hex: '01 00 00 00 01 03 00 00 00 01 6b',
  cert: SERVER_IDENTITY.cert,
  key: SERVER_IDENTITY.key,
};

function runIn(cwd, line) {
  if (/^tap|[<>*]/.test(line)) {
    const script = `exec "$0" "$1" ${line.replace(/^tap/, 'tap --listen 0 --to 127.0.0.1:9')}`;
    return spawnSync('sh', ['-c', script, process.execPath, GRIDTAP], {
      cwd,
      env: ENV,
      encoding: 'utf8',
      timeout: 60_000,
    });
  }
  const before = process.cwd();
  process.chdir(cwd);
  try {
    return gridtap(line.split(' '));
  } finally {
    process.chdir(before);
  }
}

/** Runs a shell line in a folder that holds FILES. */
function inFolder(line) {
  const cwd = scratchFolder();
  for (const [name, content] of Object.entries(FILES)) writeFileSync(join(cwd, name), content);
  linkSync(join(cwd, 'a.pcap'), join(cwd, 'hard'));
  symlinkSync('a.pcap', join(cwd, 'soft'));
  symlinkSync('new', join(cwd, 'dangling'));
  const result = runIn(cwd, line);
  const read = (name) => readFileSync(join(cwd, name));
  const changed = Object.keys(FILES).filter((name) => !read(name).equals(Buffer.from(FILES[name])));
  return { ...result, cwd, read, changed };
}

describe('an output is refused', () => {
  test.each([
    ['stats --html *.pcap', 'it holds a capture; --force'],
    ['decode a.pcap -o hard --force', 'also an input'],
    ['a.pcap -o soft --force', 'also an input'],
    ['decode - -o ./a.pcap --force < a.pcap', 'also an input (stdin)'],
    ['decode a.pcap >> a.pcap', 'also an input'],
    ['decode a.pcap --keylog keys -o keys', 'also an input'],
    ['decode a.pcap --keylog keys --keylog names -o keys', 'also an input'],
    ['decode a.pcap --keystore keystore.toml -o keystore.toml', 'also an input'],
    ['decode a.pcap --spec own.ksy -o own.ksy', 'also an input'],
    ['stats a.pcap --names names --html names', 'also an input'],
    ['stats a.pcap --html names >> names', 'also another output'],
    ['hex hex -o ./hex', 'also an input'],
    ['hex -o hex < hex', 'also an input'],
    ['verify notes.md >> notes.md', 'also an input'],
    ['probe 127.0.0.1:9 --upstream-ca cert -o cert', 'also an input'],
    ['tap --tls-cert cert --tls-key key -o key', 'also an input'],
    ['tap --upstream-cert cert --upstream-key key -w key --force', 'also an input'],
    ['tap -o ./a.pcap -w a.pcap --force', 'also another output'],
    ['tap -o ./new -w new', 'also another output'],
    ['tap -o dangling -w new', 'also another output'],
    ['tap -w a.pcap --force >> a.pcap', 'also another output'],
    ['tap -o missing/new', 'no such file or directory'],
  ])('%s', (line, text) => {
    const { status, stderr, changed, cwd } = inFolder(line);
    expect([status, stderr, changed]).toEqual([2, expect.stringContaining(text), []]);
    expect(existsSync(join(cwd, 'new'))).toBe(false);
  });

  test.each([
    ['pcapng', readFileSync('samples/ignite-objects.pcapng')],
    ['gzipped pcap', gzipSync(PCAP)],
    ['snoop', Buffer.from('snoop\0\0\0\0\0\0\x02')],
    ['an event trace', Buffer.from('\0\0trace.etl', 'utf16le')],
    ['zstd', Buffer.from('28b52ffd0400', 'hex')],
  ])('if it holds %s, unless forced', (_, content) => {
    const path = scratchFile('out', content);
    expect([gridtap(['decode', SAMPLE, '-o', path]).status, readFileSync(path)]).toEqual([2, content]);
    expect(gridtap(['decode', SAMPLE, '-o', path, '--force']).status).toBe(0);
    expect(readFileSync(path, 'utf8')).toContain('greeting');
  });
});

describe('an old file', () => {
  test.each([
    'decode notes.md -o names',
    'decode notes.md --format csv -o names',
    'decode - --format parquet -o names < notes.md',
    'stats notes.md --html names',
    'tap -o names -w missing/new',
  ])('outlasts the failure of %s', (line) => {
    expect(inFolder(line)).toMatchObject({ status: 2, changed: [] });
  });

  test('outlasts a probe with no answer, and a forced recording that is killed before any client', async () => {
    const [path, port] = [scratchFile('out', 'old'), await freePort()];
    expect((await gridtapAsync(['probe', `127.0.0.1:${port}`, '--format', 'csv', '-o', path])).status).toBe(2);
    await (await tapTo(port, ['-w', path, '--force'])).stop('SIGKILL');
    expect(readFileSync(path, 'utf8')).toBe('old');
  });

  test.each([['snoop\n'.repeat(9000)], [gzipSync('an earlier result')]])('is replaced, even by nothing', (content) => {
    const path = scratchFile('out', content);
    expect(gridtap(['decode', SAMPLE, '-Y', 'n == 0', '-o', path]).status).toBe(0);
    expect(readFileSync(path, 'utf8')).toBe('');
  });

  test('is not made by a run that fails', () => {
    const { status, cwd } = inFolder('decode notes.md --format csv -o new');
    expect([status, existsSync(join(cwd, 'new'))]).toEqual([2, false]);
  });
});

test.each([
  ['decode', '-o', undefined],
  ['decode', '-o', 'old'],
  ['stats', '--html', 'old'],
])('%s %s with --show-secrets is for its owner only (%s)', (command, option, old) => {
  const path = scratchFile('out', old);
  if (old) chmodSync(path, 0o644);
  expect(gridtap([command, SAMPLE, '--show-secrets', option, path]).status).toBe(0);
  expect(statSync(path).mode & 0o777).toBe(0o600);
});

test('a page on stdout has no text behind it', () => {
  expect(`${inFolder('stats a.pcap --html /dev/stdout > names').read('names')}`).toBe(
    gridtap(['stats', SAMPLE, '--html', '-']).stdout.replaceAll(SAMPLE, 'a.pcap'),
  );
});

test('devices and FIFOs are written as they are', async () => {
  const { stdout } = gridtap(['decode', SAMPLE]);
  expect(inFolder('stats a.pcap --html /dev/null > /dev/null').status).toBe(0);
  expect(`${inFolder('decode a.pcap -o /dev/stdout >> names').read('names')}`).toBe(FILES.names + stdout);
  const fifo = scratchFile('fifo');
  execFileSync('mkfifo', [fifo]);
  const reader = launch('cat', [fifo]);
  expect((await gridtapAsync(['decode', SAMPLE, '-o', fifo, '--show-secrets'])).status).toBe(0);
  await reader.exited;
  expect(reader.stdout).toContain('greeting');
});
