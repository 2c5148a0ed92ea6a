/** The examples of docs/testing.md, as a reader would run them. Each also runs without its fault, and must then fail. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { launch, scratchFile, scratchFolder, until } from '../support/cli.ts';
import { freePort, tapTo } from '../support/network.ts';
import { run, tarball } from '../support/tarball.ts';
import { HAZELCAST } from './grids.ts';
import { javaWith, ready } from './servers.ts';

const JUNIT = 'org.junit.platform:junit-platform-console-standalone:1.14.5';

const page = readFileSync('docs/testing.md', 'utf8');
const exampleIn = (language) => new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'ms').exec(page)[1];
/** The rule matches nothing, and the code under test asks for each item on its own. */
const spoiled = (code) =>
  code
    .replace('once if op == Map.Get', 'once if op == Map.Clear')
    .replace(
      'found.get(item), 0)',
      'found.get(item), 0 * (await Promise.all(basket.map((it) => prices.get(it)))).length)',
    )
    .replace('found::get', 'prices::get');

const port = await freePort();
beforeAll(() => ready(javaWith('hazelcast', HAZELCAST, ['HazelcastMember'])('HazelcastMember', port)));

describe('the vitest example, with the packed tarball', () => {
  const folder = scratchFolder();

  beforeAll(() => {
    writeFileSync(join(folder, 'package.json'), '{"type": "module"}');
    const others = ['vitest', 'hazelcast-client'].map((name) => `${name}@${manifest.devDependencies[name]}`);
    run(folder, 'npm', 'install', '--no-audit', '--prefer-offline', tarball(), ...others);
  });

  async function outcomeOf(code, ...args) {
    writeFileSync(join(folder, 'prices.test.js'), code);
    const env = { HAZELCAST: `127.0.0.1:${port}`, NO_COLOR: '1' };
    const vitest = launch(process.execPath, ['node_modules/.bin/vitest', 'run', ...args], { cwd: folder, env });
    return { status: await vitest.exited, said: vitest.stdout + vitest.stderr };
  }

  test.each(['forks', 'threads'])('passes in %s', async (pool) => {
    const { status, said } = await outcomeOf(exampleIn('js'), '--pool', pool);
    expect(said).toContain('Tests  2 passed (2)');
    expect(status, said).toBe(0);
  });

  test('fails without a retry, and with too many calls', async () => {
    const { said } = await outcomeOf(spoiled(exampleIn('js')));
    expect(said).toContain('to have a length of 2 but got 1');
    expect(said).toContain('expected 6 to be less than or equal to 2');
  });
});

describe('the JUnit example', () => {
  async function outcomeOf(code) {
    const source = scratchFile('PricesTest.java', code).replace(/\.java$/, '');
    const java = javaWith('junit', [HAZELCAST[0], JUNIT], [source]);
    const tap = await tapTo(port, ['--follow-cluster', '--control', '0']);
    const control = () => /control on (\S+)\n/.exec(tap.stderr)?.[1];
    await until(control, () => tap.stderr);
    const properties = [`-Dtap=127.0.0.1:${tap.port}`, `-Dcontrol=${control()}`];
    const junit = java(...properties, 'org.junit.platform.console.ConsoleLauncher', 'execute', '-c', 'PricesTest');
    const status = await junit.exited;
    expect(await tap.stop()).toBe(0);
    return { status, said: junit.stdout + junit.stderr };
  }

  test('passes', async () => {
    const { status, said } = await outcomeOf(exampleIn('java'));
    expect(said).toContain(' 2 tests successful');
    expect(status, said).toBe(0);
  });

  test('fails without a retry, and with too many calls', async () => {
    const { said } = await outcomeOf(spoiled(exampleIn('java')));
    expect(said).toContain('expected: <2> but was: <1>');
    expect(said).toContain('expected: <true> but was: <false>');
  });
});
