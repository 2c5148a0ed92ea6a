import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { GRIDTAP, scratchFile, start, until } from '../support/cli.ts';
import { kvak } from '../support/messages.ts';
import { captureOf, Flow } from '../support/packets.ts';

const flow = new Flow().client(kvak.get(1, 'early')).server(kvak.found(1, 'v'));
const early = captureOf(flow.segments);
const late = captureOf(flow.client(kvak.get(2, 'late')).server(kvak.found(2, 'v')).segments).subarray(early.length);
const [EARLY, LATE] = [scratchFile('early', early), scratchFile('late', late)];
const DECODE = `${process.execPath} ${GRIDTAP} decode -e key`;

/** Runs a command line as a terminal does, and presses Ctrl-C once the first packets are shown. */
async function interrupted(line, PATH = process.env.PATH) {
  const shell = spawn('/bin/sh', ['-c', line], { detached: true, env: { PATH } });
  const said = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) shell[name].on('data', (text) => (said[name] += text));
  await until(
    () => said.stdout.includes('early'),
    () => said.stderr,
  );
  process.kill(-shell.pid, 'SIGINT');
  await once(shell, 'close');
  return said;
}

const WHOLE = { stdout: 'early\nearly\nlate\nlate\n', stderr: expect.stringMatching(/^\d+ packets.*4 messages\n$/) };

test.each(['tcpdump', 'dumpcap'])('Ctrl-C does not reach %s, and what it still held is read', async (name) => {
  const script = `#!/bin/sh\ntrap '/bin/cat ${LATE}; exit' TERM; /bin/cat ${EARLY}; while :; do /bin/sleep 0.05; done`;
  const tool = scratchFile(name, script);
  chmodSync(tool, 0o755);
  expect(await interrupted(`exec ${DECODE} -i lo`, dirname(tool))).toEqual(WHOLE);
});

test('what the writer of a pipe says on the same Ctrl-C is read', async () => {
  const writer = `trap 'sleep 0.1; cat ${LATE}; exit' INT; cat ${EARLY}; while :; do sleep 0.05; done`;
  expect(await interrupted(`(${writer}) | ${DECODE} -`)).toEqual(WHOLE);
});

test('a writer that stays is not waited for for ever', async () => {
  const running = start(['decode', '-e', 'key', '-']);
  running.child.stdin.write(early);
  await until(() => running.stdout.includes('early'));
  expect(await running.stop()).toBe(0);
});
