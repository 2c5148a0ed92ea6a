import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { gridtap, scratchFolder } from '../support/cli.ts';

const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe' });

function tarball() {
  const folder = scratchFolder();
  run('.', 'npm', 'pack', '--pack-destination', folder);
  return join(folder, readdirSync(folder)[0]);
}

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

describe.each([
  ['a tarball', tarball],
  ['a git URL', gitUrl],
])('installed from %s', (_name, origin) => {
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

  test.each([0, 1, 2])("the library's example %d prints what its comments say", (index) => {
    expect(examples).toHaveLength(3);
    const said = [...examples[index].matchAll(/^\/\/ (.*\n)/gm)].map(([, line]) => line).join('');
    expect(run(folder, process.execPath, '--input-type=module', '-e', examples[index])).toBe(said);
  });

  test('its types need nothing else', () => {
    const code = `import { decodeMessage } from 'gridtap';
      export const n: number = decodeMessage(new Uint8Array()).n;
      // @ts-expect-error
      decodeMessage('text');`;
    writeFileSync(join(folder, 'use.ts'), code);
    expect(
      run(folder, resolve('node_modules/.bin/tsc'), '--noEmit', '--strict', '--module', 'nodenext', 'use.ts'),
    ).toBe('');
  });
});
