import { spawnSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compiledFolder } from '../../cli/process/precompiled.ts';
import { gridtap, scratchFolder } from '../support/cli.ts';

const DECODING = ['decode', 'samples/hazelcast-map.pcap'];

/** Runs a copy of the command, and says for each bundle whether V8 took its bytecode. */
function runCopy(flags, change = () => {}) {
  const [dist, spy] = [scratchFolder(), join(scratchFolder(), 'spy.cjs')];
  cpSync('dist', dist, { recursive: true, filter: (path) => !/index|types/.test(path) });
  change(dist);
  writeFileSync(
    spy,
    `const vm = require('node:vm');
    vm.Script = class extends vm.Script {
      constructor(...args) { super(...args); console.error(this.cachedDataRejected ? 'refused' : 'taken'); }
    };`,
  );
  const args = [...flags, '--require', spy, join(dist, 'gridtap.cjs'), ...DECODING];
  const { stdout, stderr } = spawnSync(process.execPath, args, {
    env: { NODE_DISABLE_COMPILE_CACHE: '1' },
    encoding: 'utf8',
  });
  expect(stdout).toBe(gridtap(DECODING).stdout);
  return [...new Set(stderr.match(/^(?:taken|refused)$/gm))];
}

test("V8 takes the build's bytecode", () => {
  expect(runCopy([])).toEqual(['taken']);
});

test('under other flags, the source is compiled', () => {
  expect(runCopy(['--no-lazy'])).toEqual(['refused']);
});

test('bytecode that was cut short is refused', () => {
  const cut = (dist) => {
    for (const path of readdirSync(compiledFolder(dist)).map((name) => join(compiledFolder(dist), name)))
      writeFileSync(path, readFileSync(path).subarray(0, 100));
  };
  expect(runCopy([], cut)).toEqual(['refused']);
});

test('without bytecode for this V8, the command runs as any other', () => {
  expect(runCopy([], (dist) => rmSync(compiledFolder(dist), { recursive: true }))).toEqual([]);
});
