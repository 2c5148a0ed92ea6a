import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { gridtap, launch, scratchFolder, until } from '../support/cli.ts';
import { OLDEST_NODES } from '../support/engines.ts';
import { kvak } from '../support/messages.ts';
import { exchange, listen } from '../support/network.ts';
import { run, tarball } from '../support/tarball.ts';

/** A repository of the working tree, so that what is not yet committed is tried too. */
function gitUrl() {
  const folder = scratchFolder();
  const files = run('.', 'git', 'ls-files', '--cached', '--others', '--exclude-standard').split('\n');
  for (const file of files.filter((name) => existsSync(name))) cpSync(file, join(folder, file));
  run(folder, 'git', 'init');
  run(folder, 'git', 'add', '.');
  run(folder, 'git', '-c', 'user.name=test', '-c', 'user.email=test@localhost', 'commit', '-m', 'Test');
  return `git+file://${folder}`;
}

/** The binary that the npm package `node` installs for this platform. */
function installNode(version) {
  const folder = scratchFolder();
  run(folder, 'npm', 'install', '--prefix', '.', '--no-audit', '--prefer-offline', `node@${version}`);
  return join(folder, 'node_modules/node/bin/node');
}

describe.each([
  ['a tarball', tarball, [...OLDEST_NODES, '22', '24']],
  ['a git URL', gitUrl, []],
])('installed from %s', (_name, origin, nodeVersions) => {
  const folder = scratchFolder();

  beforeAll(() => {
    writeFileSync(join(folder, 'package.json'), '{"type": "module"}');
    symlinkSync(resolve('samples'), join(folder, 'samples'));
    run(folder, 'npm', 'install', '--no-audit', '--prefer-offline', origin(), 'pcap-parser');
  });

  test.each([
    ['decode', 'samples/juno-batch-snappy.pcap'],
    ['stats', 'samples/hazelcast-map.pcap', '-Y', 'key matches "^a"'],
    ['decode', 'samples/memcached.pcap', '--spec', 'samples/memcached.ksy'],
    ['verify', 'samples/../docs/protocols/kvak.md'],
  ])('%s %s gives what it gives here', (...args) => {
    expect(run(folder, 'node_modules/.bin/gridtap', ...args)).toBe(gridtap(args).stdout);
  });

  test('it holds only what runs', () => {
    const names = readdirSync(join(folder, 'node_modules/gridtap')).filter((name) => name !== 'node_modules');
    expect(names.sort()).toEqual(['LICENSE', 'README.md', 'dist', 'package.json']);
  });

  const examples = [...readFileSync('docs/library.md', 'utf8').matchAll(/```js\n(.*?)```/gs)].map(([, code]) => code);

  test.each([0, 1])("the library's example %d prints what its comments say", (index) => {
    expect(examples).toHaveLength(2);
    const said = [...examples[index].matchAll(/^\/\/ (.*\n)/gm)].map(([, line]) => line).join('');
    expect(run(folder, process.execPath, '--input-type=module', '-e', examples[index])).toBe(said);
  });

  describe.each(nodeVersions)('under Node.js %s', (version) => {
    const command = join(folder, 'node_modules/.bin/gridtap');
    const decoding = ['decode', 'samples/juno-batch-snappy.pcap'];
    let node = '';

    beforeAll(() => {
      node = installNode(version);
    });

    test('it is that version', () => {
      expect(`${run(folder, node, '--version').trim()}.`).toContain(`v${version}.`);
    });

    test.each([
      [['--version']],
      [decoding],
      [['stats', 'samples/hazelcast-map.pcap', '-Y', 'key matches "^a"']],
      [['decode', 'samples/juno-tls.pcapng', '--keylog', 'samples/juno-tls.keylog']],
    ])('%j gives what it gives here, and no warning more', async (args) => {
      const running = launch(node, [command, ...args], { cwd: folder });
      const status = await running.exited;
      expect({ status, stdout: running.stdout, stderr: running.stderr }).toEqual({ ...gridtap(args), status: 0 });
    });

    test('a compile cache that is new, filled, damaged or impossible changes nothing', async () => {
      const temporary = scratchFolder();
      const decodesWith = async (TMPDIR) => {
        const running = launch(node, [command, ...decoding], { cwd: folder, env: { TMPDIR } });
        expect([await running.exited, running.stdout]).toEqual([0, gridtap(decoding).stdout]);
      };
      await decodesWith(temporary);
      await decodesWith(temporary);
      const cached = readdirSync(temporary, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
      expect(cached.length > 0).toBe(Number.parseInt(version, 10) >= 22);
      for (const path of cached.map(({ parentPath, name }) => join(parentPath, name)))
        writeFileSync(path, readFileSync(path).fill(0xff, 100));
      await decodesWith(temporary);
      await decodesWith(join(folder, 'package.json/below-a-file'));
    });

    test('the tap relays in its thread', async () => {
      const port = await listen(createServer((socket) => socket.on('data', () => socket.write(kvak.found(1, 'v')))));
      const tap = launch(node, [command, 'tap', '--listen', '0', '--to', `127.0.0.1:${port}`, '-e', 'op']);
      await until(
        () => /listening on .*\n/.test(tap.stderr),
        () => tap.stderr,
      );
      const client = connect(Number(/:(\d+)\n/.exec(tap.stderr)[1]), '127.0.0.1');
      await exchange(client, kvak.get(1, 'key'), 13);
      client.destroy();
      expect(await tap.stop()).toBe(0);
      expect(tap.stdout).toMatch(/^get\nget\n$/i);
    });

    test('the library loads and decodes', () => {
      const example = ['--input-type=module', '-e', examples[0]];
      expect(run(folder, node, ...example)).toBe(run(folder, process.execPath, ...example));
    });
  });

  test('its types need nothing else', () => {
    const code = `import { analyze, compare, decodeMessage, type Finding, type Report, send, verify, watch } from 'gridtap';
      const report: Report = await analyze('a.pcap', { top: 3 });
      export const findings: readonly Finding[] = (await compare('a.pcap', [new Uint8Array()])).findings;
      for await (const event of watch({ interface: 'lo' }, { every: 1 }))
        event.type === 'interval' ? event.requests.toFixed() : event.finding.code.trim();
      export const line: number | undefined = (await verify(['a.md', { text: '' }]))[0]?.diagnostics[0]?.line;
      export const op: string | undefined = (await send('host:1', 'get', 'm', 'k', { tls: true })).reply?.op;
      // @ts-expect-error
      report.totals.requests.trim();
      // @ts-expect-error
      send('host:1', 'fetch');
      export const n: number = decodeMessage(new Uint8Array()).n;
      // @ts-expect-error
      decodeMessage('text');`;
    writeFileSync(join(folder, 'use.ts'), code);
    expect(
      run(folder, resolve('node_modules/.bin/tsc'), '--noEmit', '--strict', '--module', 'nodenext', 'use.ts'),
    ).toBe('');
    const types = join(folder, 'node_modules/gridtap/dist/types');
    const files = readdirSync(types, { recursive: true }).filter((name) => name.endsWith('.d.ts'));
    const declared = files.map((name) => readFileSync(join(types, name), 'utf8').replace(/\/\*.*?\*\//gs, ''));
    expect(declared.join('')).not.toMatch(/\bany\b|from '[^.]/);
  });
});
