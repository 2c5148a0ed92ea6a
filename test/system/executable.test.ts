/** The one-file build, outside the checkout and with an empty environment. */
import { spawnSync } from 'node:child_process';
import { copyFileSync, cpSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parquetReadObjects } from 'hyparquet';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { TerminalSession } from '../../scripts/terminal-session.ts';
import { gridtap, launch, scratchFile, scratchFolder } from '../support/cli.ts';
import { kvak } from '../support/messages.ts';
import { metricsPortOf, samplesIn, scrape, sumOf } from '../support/metrics.ts';
import { dial, exchange, listening, serve } from '../support/network.ts';
import { Flow } from '../support/packets.ts';
import { run } from '../support/tarball.ts';
import { TRANSCRIPTS, transcriptOf } from '../support/transcripts.ts';

const cwd = scratchFolder();
const PROGRAM = join(cwd, 'gridtap');
const KVAK = 'samples/kvak-basic.pcap';

function executable(args, env = {}) {
  const { status, stdout, stderr } = spawnSync(PROGRAM, args, { cwd, env, encoding: 'utf8', maxBuffer: 2 ** 28 });
  return { status, stdout, stderr };
}

/** `env` becomes the program, so signals reach it. */
const start = (args) => launch('env', ['-i', PROGRAM, ...args], { cwd });
const golden = (name) => readFileSync(`test/golden/${name}.txt`, 'utf8');

beforeAll(() => {
  run('.', 'npm', 'run', 'executable');
  copyFileSync('build/gridtap', PROGRAM);
  cpSync('samples', join(cwd, 'samples'), { recursive: true });
});

const { spec, ...transcripts } = TRANSCRIPTS;

test.each(Object.entries(transcripts))('the golden transcript %s', (name, args) => {
  expect(transcriptOf(args, executable(args))).toBe(golden(name));
});

describe('the Kaitai compiler', () => {
  const COMPILER = 'node_modules/kaitai-struct-compiler';

  test('is not in the file', () => {
    const file = readFileSync(PROGRAM);
    const piece = (path) => readFileSync(path).subarray(5000, 5200);
    // Packages are in it as they are, so the search would find it.
    expect(file.includes(piece('node_modules/kaitai-struct/KaitaiStream.js'))).toBe(true);
    expect(file.includes(piece(`${COMPILER}/kaitai-struct-compiler.js`))).toBe(false);
    expect(file.includes('io.kaitai.struct.languages')).toBe(false);
  });

  test('--spec says how to get it', () => {
    const stderr = expect.stringMatching(/^gridtap: --spec needs the package kaitai-struct-compiler.*NODE_PATH=.*\n$/);
    expect(executable(spec)).toEqual({ status: 2, stdout: '', stderr });
  });

  test('is used where the user has installed it', () => {
    const NODE_PATH = scratchFolder();
    cpSync(COMPILER, join(NODE_PATH, 'kaitai-struct-compiler'), { recursive: true });
    expect(transcriptOf(spec, executable(spec, { NODE_PATH }))).toBe(golden('spec'));
  });
});

test.each([
  [0, 'a regular expression', ['decode', 'samples/hazelcast-map.pcap', '-Y', 'key matches "^F.a"']],
  [0, 'a keystore', ['decode', 'samples/juno-encrypted.pcap', '--keystore', 'samples/juno-encrypted.keystore.toml']],
  [0, 'TLS', ['decode', 'samples/juno-tls.pcapng', '--keylog', 'samples/juno-tls.keylog']],
  [
    0,
    'a decoder',
    ['decode', 'samples/content/custom-serializers.pcapng', '--decoder', 'samples/content/avro-order.js'],
  ],
  [0, 'an emoji', ['hex', kvak.get(1, '👩‍🔬 é').toString('hex')]],
  [0, 'the plugin', ['wireshark-plugin']],
  [0, 'the completion script', ['completion']],
  [0, 'completions', ['--get-yargs-completions', 'gridtap', 'de']],
  [1, 'an outage', ['stats', 'samples/hazelcast-frozen.pcap.gz', '--fail-on', 'warning']],
  [2, 'a missing file', ['decode', 'missing.pcap']],
  // Node.js has flags of these names.
  [0, '--version', ['--version']],
  [0, '-e', ['-e', 'op', KVAK]],
  [0, '-r and -c', ['-r', KVAK, '-c', '2']],
  [2, '-v', ['-v']],
  [2, '--inspect', ['--inspect', KVAK]],
])('it ends with %d on %s, and says what the npm build says', (status, _name, args) => {
  expect(executable(args)).toEqual({ ...gridtap(args, {}), status });
});

test("it ignores the host's NODE_OPTIONS, and takes --node-options instead", () => {
  const decoder = scratchFile(
    'heap.cjs',
    "console.error(require('v8').getHeapStatistics().heap_size_limit); module.exports = () => {};",
  );
  const args = ['decode', KVAK, '--decoder', decoder];
  expect(executable(args, { NODE_OPTIONS: '--require /missing.cjs' })).toEqual(executable(args));
  const { status, stderr } = executable(['--node-options=--max-old-space-size=30000', ...args]);
  expect([status, Number.parseInt(stderr, 10) >= 30_000 * 2 ** 20]).toEqual([0, true]);
});

test('it writes nothing to start', () => {
  const [home, before] = [scratchFolder(), readdirSync(cwd)];
  expect(executable(['stats', KVAK], { HOME: home, TMPDIR: home }).status).toBe(0);
  expect([readdirSync(home), readdirSync(cwd)]).toEqual([[], before]);
});

test('it holds the licences of gridtap, Node.js, the tables and every package', () => {
  const { status, stdout } = executable(['licenses']);
  expect(status).toBe(0);
  expect(stdout).toContain(gridtap(['licenses']).stdout);
  expect(stdout).toContain('Node.js is licensed for use as follows');
  const inArchive = readFileSync('.cache/executable/files.zip', 'latin1').matchAll(
    /node_modules\/((?:@[\w-]+\/)?[\w.-]+)\/package\.json/g,
  );
  const names = new Set([...Object.keys(manifest.dependencies), ...[...inArchive].map(([, name]) => name)]);
  expect(names).toContain('tdigest');
  expect([...names].filter((name) => !stdout.includes(`-\n\n${name} `))).toEqual([]);
});

test('Parquet has the same cells', async () => {
  const cellsBy = (command) => {
    const path = scratchFile('records.parquet');
    expect(command(['decode', KVAK, '--format', 'parquet', '-o', path]).status).toBe(0);
    return parquetReadObjects({ file: new Uint8Array(readFileSync(path)).buffer });
  };
  expect(await cellsBy(executable)).toEqual(await cellsBy(gridtap));
});

test('a long file is read in a thread', () => {
  const flow = new Flow();
  for (let id = 1; id <= 600; id++) flow.client(kvak.add(id, 'k', 'v'.repeat(30_000)));
  const args = ['decode', scratchFile('long.pcap', flow.capture)];
  expect(statSync(args[1]).size).toBeGreaterThan(16 * 2 ** 20);
  expect(executable(args, { NODE_OPTIONS: '--require /missing.cjs' })).toEqual({ ...gridtap(args), status: 0 });
});

const mock = () => serve((socket) => socket.on('data', () => socket.write(kvak.found(1, 'v'))));

test.each([
  ['SIGINT', []],
  ['SIGTERM', ['--inject', 'delay 1ms if key matches "^k"']],
])('the tap relays and records until %s, with %j', async (signal, more) => {
  const recording = scratchFile('tap.pcapng');
  const to = `127.0.0.1:${await mock()}`;
  const tap = await listening(start(['tap', '--listen', '0', '--to', to, '-w', recording, ...more]));
  expect(await exchange(dial(tap.port), kvak.get(1, 'key'), 13)).toEqual(kvak.found(1, 'v'));
  expect(await tap.stop(signal)).toBe(0);
  expect(tap.stderr).not.toMatch(/Warning/);
  expect(tap.stdout.includes('delay')).toBe(more.length > 0);
  expect(gridtap(['decode', recording, '-Y', 'kind == response', '-e', 'value']).stdout).toBe('v\n');
});

test('watch serves metrics', async () => {
  const watch = start(['watch', '--listen', '0', '--to', `127.0.0.1:${await mock()}`, '--metrics', '0']);
  const [metrics, { port }] = [await metricsPortOf(watch), await listening(watch)];
  await exchange(dial(port), kvak.get(1, 'key'), 13);
  const connections = async () => sumOf(samplesIn(await scrape(metrics)), 'gridtap_connections_open');
  await expect.poll(connections, { timeout: 90_000 }).toBe(1);
  expect(await watch.stop()).toBe(0);
  expect(watch.stderr).not.toMatch(/Warning/);
});

// For a terminal that the system does not know, blessed reads a description of its own.
test.each([[[]], [['TERM=xterm-256color']], [['TERM=windows-ansi']]])('the UI runs with %j', async (env) => {
  const session = new TerminalSession(['env', '-i', ...env, PROGRAM, join(cwd, 'samples/hazelcast-map.pcap')]);
  onTestFinished(() => session.pty.kill('SIGKILL'));
  await session.until('114 messages');
  await session.type('/op == Map.Get\r').until('France');
  session.type('q');
  expect(await session.exited).toBe(0);
  expect(session.output).not.toMatch(/Warning/);
});

test('a build that cannot fetch Node.js says so', async () => {
  const folder = scratchFolder();
  const registry = await serve((socket) => socket.end('HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n'));
  const env = { npm_config_registry: `http://127.0.0.1:${registry}`, npm_config_cache: folder, HOME: folder };
  const build = launch(resolve('node_modules/.bin/tsx'), [resolve('scripts/executable.ts')], { cwd: folder, env });
  expect(await build.exited).toBe(1);
  expect(build.stderr).toMatch(/cannot build the executable: npm could not fetch node-.*\n$/);
});
