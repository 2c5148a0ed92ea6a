import { execSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { GRIDTAP, scratchFolder } from '../support/cli.ts';
import { kvak } from '../support/messages.ts';
import { dial, exchange, serve } from '../support/network.ts';

test.for(['tcpdump', 'dumpcap'])('Ctrl-C keeps the last packets that %s captured', async (tool, { skip }) => {
  skip(spawnSync(tool, ['-i', 'lo', '-L']).status !== 0, `${tool} may not capture here`);
  const PATH = scratchFolder();
  symlinkSync(execSync(`command -v ${tool}`, { encoding: 'utf8' }).trim(), join(PATH, tool));
  const port = await serve((socket) => socket.on('data', (request) => socket.write(kvak.found(request[4], 'v'))));
  const args = [GRIDTAP, 'decode', '-i', 'lo', '-f', `tcp port ${port}`, '-e', 'key'];
  const child = spawn(process.execPath, args, { detached: true, env: { PATH }, stdio: ['ignore', 'pipe', 'inherit'] });
  let stdout = '';
  child.stdout.on('data', (text) => (stdout += text));
  for (; !stdout.includes('early') && child.exitCode === null; await sleep(100))
    await exchange(dial(port), kvak.get(1, 'early'), 13);
  await exchange(dial(port), kvak.get(1, 'last'), 13);
  process.kill(-child.pid, 'SIGINT');
  expect(await once(child, 'close')).toEqual([0, null]);
  expect(stdout).toMatch(/last\nlast\n$/);
});
