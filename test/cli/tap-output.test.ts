/** Nothing that happens to output or decoding ends the relay. */
import { existsSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { TerminalSession } from '../../scripts/terminal-session.ts';
import { GRIDTAP, recordsOf, scratchFile, until } from '../support/cli.ts';
import { kvak } from '../support/messages.ts';
import { dial, exchange, serve, tapTo } from '../support/network.ts';

const server = () =>
  serve((socket) =>
    socket
      .on('data', (request) => socket.write(kvak.found(request.readUInt32BE(1), 'v')))
      .on('end', () => socket.end()),
  );

async function expectAnswer(socket, id = 1) {
  expect(await exchange(socket, kvak.get(id, `key${id}`), 13)).toEqual(kvak.found(id, 'v'));
}

const said = (tap) =>
  until(
    () => /relay goes on/.test(tap.stderr) || tap.child.exitCode !== null,
    () => tap.stderr,
  );
const preload = (code) => ({ env: { NODE_OPTIONS: `--require ${scratchFile('fault.cjs', code)}` } });

test.runIf(existsSync('/dev/full'))('a full disk under -o is said once', async () => {
  const tap = await tapTo(await server(), ['-o', '/dev/full']);
  const client = dial(tap.port);
  await expectAnswer(client);
  await said(tap);
  await expectAnswer(client, 2);
  await expectAnswer(dial(tap.port));
  expect([await tap.stop(), tap.stderr.match(/the disk is full/g)]).toEqual([2, ['the disk is full']]);
});

test('with stdout closed, it relays until its last client has left', async () => {
  const tap = await tapTo(await server());
  tap.child.stdout.destroy();
  const client = dial(tap.port);
  await expectAnswer(client);
  await said(tap);
  await expectAnswer(client, 2);
  client.end();
  expect([await tap.exited, tap.stderr.match(/the output is closed/g)?.length]).toEqual([0, 1]);
});

test('with stdout closed, it records on, until -c is reached', async () => {
  const path = scratchFile('a.pcapng');
  const tap = await tapTo(await server(), ['-w', path, '-c', '4']);
  tap.child.stdout.destroy();
  const client = dial(tap.port);
  await expectAnswer(client);
  client.end();
  await said(tap);
  await expectAnswer(dial(tap.port));
  expect([await tap.exited, recordsOf(path).length]).toEqual([0, 4]);
});

test('with no terminal, SIGHUP changes nothing, nor does a closed stderr', async () => {
  const tap = await tapTo(await server());
  tap.child.kill('SIGHUP');
  await said(tap);
  tap.child.stderr.destroy();
  tap.child.kill('SIGHUP');
  await expectAnswer(dial(tap.port));
  expect([await tap.stop(), tap.records().length]).toEqual([0, 2]);
});

test('a forced recording replaces the old file with the first client', async () => {
  const path = scratchFile('a.pcapng', 'old'.repeat(10_000));
  const tap = await tapTo(await server(), ['-w', path, '--force']);
  await expectAnswer(dial(tap.port));
  await tap.stop();
  expect([recordsOf(path).length, readFileSync(path).includes('oldold')]).toEqual([2, false]);
});

test.each([
  ['that nothing catches', "process.on('SIGUSR2', () => { throw new Error('planted'); });", 0],
  ['that ends decoding', "process.on('SIGUSR2', () => { Atomics.sub = () => { throw new Error('planted'); }; });", 70],
])('it outlives a fault %s', async (_, code, status) => {
  const tap = await tapTo(await server(), [], preload(code));
  const client = dial(tap.port);
  tap.child.kill('SIGUSR2');
  for (; !tap.stderr.includes('planted'); await sleep(20)) await expectAnswer(client);
  await expectAnswer(client, 2);
  await expectAnswer(dial(tap.port));
  expect(await tap.stop()).toBe(status);
});

describe('when the terminal hangs up', () => {
  test.each([
    ['the UI', []],
    ['printing', ['--format', 'summary']],
  ])('%s gives way, and the client is served to its end', async (_, args) => {
    const log = scratchFile('log', '');
    const tap = {
      get stderr() {
        return readFileSync(log, 'utf8');
      },
      child: { exitCode: null },
    };
    const command = [process.execPath, GRIDTAP, 'tap', '--listen', '0', '--to', `127.0.0.1:${await server()}`, ...args];
    const session = new TerminalSession(['sh', '-c', 'exec "$@" 2>"$0"', log, ...command]);
    onTestFinished(() => session.pty.kill('SIGKILL'));
    await until(() => /:\d+\n/.test(tap.stderr));
    const client = dial(Number(/:(\d+)\n/.exec(tap.stderr)[1]));
    await expectAnswer(client);
    await session.until('key1');
    const ended = new Promise((resolve) => session.pty.onExit(resolve));
    session.pty.destroy();
    await said(tap);
    for (const id of [2, 3]) await expectAnswer(client, id);
    client.end();
    expect(await ended).toEqual({ exitCode: 0, signal: 0 });
    expect(tap.stderr.match(/warning: .*/g)).toEqual([expect.stringContaining('the terminal has hung up')]);
  });
});
