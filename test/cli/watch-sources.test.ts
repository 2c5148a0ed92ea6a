import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { bytes } from '../support/bytes.ts';
import { gridtap, gridtapAsync, jsonLines, reportOf, scratchFile, start, until } from '../support/cli.ts';
import { kvak } from '../support/messages.ts';
import { calls, framesOf, pcapngBlocks } from '../support/packets.ts';

const HEALTHY = scratchFile('healthy.pcap', calls().close().capture);
const stalled = calls({}, 50).client(kvak.get(51, 'k')).wait(4e6).server(kvak.found(51, 'v'));
const STALLED = scratchFile('stalled.pcap', stalled.close().capture);
const TAP = ['--listen', '0', '--to', '127.0.0.1:1'];

test.each([
  [[], 'name a capture FILE, - for stdin, -i INTERFACE, or --listen and --to'],
  [[HEALTHY, ...TAP], '--listen and --to cannot be combined with a FILE'],
  [['-i', 'lo', ...TAP], '--listen and --to cannot be combined with --interface'],
  [['--listen', '0'], 'each --listen needs its --to'],
  [[HEALTHY, '--inject', 'drop'], '--inject is an option of the tap'],
  [[HEALTHY, '--raw'], 'watch needs the times of packets'],
  [[HEALTHY, '--duration', 'long'], '--duration takes a time'],
  [[HEALTHY, '--fail-on', 'info'], 'Choices: "warning", "error"'],
])('watch %j is refused', (args, why) => {
  expect(gridtap(['watch', ...args])).toMatchObject({ status: 2, stderr: expect.stringContaining(why) });
});

test('watch refuses packets without times', () => {
  const { section, describe, simple } = pcapngBlocks();
  const packets = framesOf(calls().segments).map(({ frame }) => simple(frame));
  const result = gridtap(['watch', scratchFile('timeless.pcapng', bytes(section(), describe(1), packets))]);
  expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining('needs the times of packets') });
});

test.each([['stats'], ['diff', HEALTHY], ['watch']])(
  '%s exits with 1 on a finding as grave as --fail-on',
  (...command) => {
    const severities = reportOf(STALLED).findings.map(({ severity }) => severity);
    const status = (...args) => gridtap([...command, ...args]).status;
    expect([status(STALLED), status(HEALTHY, '--fail-on', 'warning')]).toEqual([0, 0]);
    expect(status(STALLED, '--fail-on', 'warning')).toBe(1);
    expect(status(STALLED, '--fail-on', 'error')).toBe(severities.includes('error') ? 1 : 0);
  },
);

test('--duration leaves a file whole', () => {
  const { status, stderr } = gridtap(['decode', STALLED, '--duration', '1ms']);
  expect([status, stderr]).toEqual([0, expect.stringMatching(/no effect on files.*\n.*102 messages/)]);
});

test('--duration ends each live command', async () => {
  const commands = [
    ['decode', '-'],
    ['stats', '-'],
    ['watch', '-'],
    ['tap', ...TAP],
    ['watch', ...TAP],
  ];
  const results = await Promise.all(commands.map((command) => gridtapAsync([...command, '--duration', '50ms'])));
  expect(results.map(({ status }) => status)).toEqual([0, 0, 0, 0, 0]);
});

const opened = ({ stdout }) => stdout.endsWith('\n') && jsonLines(stdout).some(({ type }) => type === 'opened');

test('a finding opens on stdin though no further packet comes', async () => {
  const running = start(['watch', '-', '--format', 'json']);
  const flow = calls({ micros: 900_000 }, 50);
  for (let id = 51; id < 60; id++) flow.client(kvak.get(id, 'k'));
  running.child.stdin.write(flow.capture);
  await until(() => opened(running));
  running.child.stdin.end();
  expect(await running.exited).toBe(0);
});

/** A tap before a server that answers so many requests, with a client that sends more. */
async function tapped(command, answers, ...options) {
  const server = createServer((socket) => {
    let id = 0;
    socket.on('error', () => {}).on('data', () => ++id <= answers && socket.write(kvak.found(id, 'v')));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const running = start([command, '--listen', '0', '--to', `127.0.0.1:${server.address().port}`, ...options]);
  await until(() => /listening on .*\n/.test(running.stderr));
  const client = connect(Number(/listening on \S+:(\d+)/.exec(running.stderr)[1]), '127.0.0.1').on('error', () => {});
  void running.exited.then(() => server.close());
  for (let id = 1; id <= answers; id++) {
    client.write(kvak.get(id, 'k'));
    await once(client, 'data');
  }
  for (let id = 1; id < 10; id++) client.write(kvak.get(answers + id, 'k'));
  return running;
}

test('watch as a tap opens a finding on a silent server, and --fail-on remembers it', async () => {
  const running = await tapped('watch', 50, '--format', 'json', '--fail-on', 'warning');
  await until(() => opened(running));
  expect(await running.stop('SIGTERM')).toBe(1);
});

test('tap takes --fail-on', async () => {
  const running = await tapped('tap', 20, '--fail-on', 'warning');
  await until(() => running.stdout.split('→').length > 29);
  // A request counts as unanswered after a second.
  await sleep(1200);
  expect(await running.stop('SIGTERM')).toBe(1);
});

test("a filter hides no finding from the tap's --fail-on, and stats says that it hides records", async () => {
  const running = await tapped('tap', 20, '--fail-on', 'warning', '-Y', 'id == 29 && kind == request');
  await until(() => running.stdout.includes('→'));
  await sleep(1200);
  expect(await running.stop('SIGTERM')).toBe(1);
  expect(running.stderr).toContain('49 messages, 1 connection');
  expect(reportOf(STALLED, '-Y', 'n < 50').coverage.notChecked).toContain('the records that the filter left out');
});

test("the tap's overflow is said while it runs", async () => {
  const running = await tapped('watch', 0, '--limit', 'tap-backlog-bytes=1');
  const client = connect(Number(/listening on \S+:(\d+)/.exec(running.stderr)[1]), '127.0.0.1').on('error', () => {});
  await until(() => {
    client.write(kvak.get(1, 'k'));
    return running.stderr.includes('dropped so far');
  });
  expect(await running.stop('SIGTERM')).toBe(0);
});

test.runIf(process.platform === 'linux')("tcpdump's drops are said while it runs", async () => {
  const tool = scratchFile(
    'tcpdump',
    `#!/bin/sh
    [ "$1" = --version ] && echo 'tcpdump version 4.99.4' && exit
    trap 'echo "tcpdump: 9 packets captured, 16 packets received by filter, 7 packets dropped by kernel" >&2' USR1
    echo 'tcpdump: listening on lo' >&2; /bin/cat ${HEALTHY}; while :; do /bin/sleep 0.05; done`,
  );
  chmodSync(tool, 0o755);
  const running = start(['watch', '-i', 'lo'], { env: { PATH: dirname(tool) } });
  await until(() => running.stderr.includes('dropped so far: 7 packets'));
  expect(await running.stop('SIGTERM')).toBe(0);
});
