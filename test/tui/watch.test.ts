/** The screen of `watch`, and the UI on a live source, read back through a terminal emulator. */
import { execFileSync } from 'node:child_process';
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test } from 'vitest';
import { TerminalSession } from '../../scripts/terminal-session.ts';
import { ENV, GRIDTAP, scratchFile, scratchFolder } from '../support/cli.ts';
import { call, SECOND, times, warm } from '../support/incidents.ts';
import { kvak } from '../support/messages.ts';
import { dial, exchange, serve } from '../support/network.ts';
import { Flow, merged } from '../support/packets.ts';

const FROZEN = 'samples/hazelcast-frozen.pcap.gz';
const sessions = [];

afterEach(() => {
  for (const { pty } of sessions.splice(0)) pty.kill('SIGKILL');
});

function run(command, options) {
  const session = new TerminalSession(command, { ...options, env: { ...ENV, ...options?.env } });
  sessions.push(session);
  return session;
}

const open = (args, options) => run([process.execPath, GRIDTAP, ...args], options);
const shows = (session, wanted) => expect(session.until(wanted)).resolves.toBeUndefined();

/** One server holds three requests for `stalled` seconds, and answers them if the other goes on for longer. */
function outage(stalled, seconds) {
  const [sick, well] = [warm({ port: 3001 }, 50), warm({ clientPort: 40001, seq: [7000, 90_000] }, 50)];
  for (const id of [101, 102, 103]) sick.client(kvak.get(id, 'stuck\x1b[2J'));
  if (stalled < seconds) {
    sick.wait(stalled * SECOND);
    for (const id of [101, 102, 103]) sick.server(kvak.found(id, 'v'));
    times(4 * (seconds - stalled), (id) => call(sick.wait(SECOND / 4), 200 + id));
  }
  times(4 * seconds, (id) => call(well.wait(SECOND / 4), 200 + id));
  return merged(sick, well);
}

test('a file runs to its end; keys switch and sort the table, and a finding can be read in full', async () => {
  const session = open(['watch', FROZEN], { env: { NO_COLOR: '1' } });
  await shows(session, /1 finding open.*ended\n>error +\d+s 127\.0\.0\.12:5701 answered nothing/);
  await shows(session, /\[Servers\][\s\S]*\n 127\.0\.0\.12:5701 .*×××/);
  await shows(session.type('oo'), /by p99\n.*\n 127\.0\.0\.12:5701/);
  await shows(session.type('\t\t'), /\[Targets\][\s\S]*\n orders /);
  await shows(session.type('4'), /\[Operations\][\s\S]*\n Map\.Get /);
  await shows(session.type('5\x1b[6~'), /\[Hot keys\] +\d\d?-\d+ of \d+/);
  await shows(session.type('\r'), /server-stalled opened at[\s\S]*garbage collection[\s\S]*Filter: server ==/);
  await shows(session.type('?'), 'Sort by the next measure');
  session.type('1').resize(140, 40);
  await shows(session, /Server .* Bytes +Max +p99/);
  expect(session.output).not.toMatch(/\[(?:\d+;)*3[1-6]m/);
  expect(await session.type('q').exited).toBe(0);
  expect(session.terminal.buffer.active.type).toBe('normal');
  expect(session.text).toContain('still open since');
});

test('what has closed stays on the screen', async () => {
  const session = open(['watch', scratchFile('outage.pcap', outage(6, 40))]);
  await shows(session, /ended\n No finding is open\. \d+ messages checked in the last \d+s\.\n>closed .*:3001/);
  await shows(session.type('\r'), /and closed at .*, after \d+s/);
});

test('with nothing decoded there is no all-clear', async () => {
  const session = open(['watch', scratchFile('http.pcap', new Flow().client('GET / HTTP/1.1\r\n\r\n').capture)]);
  await shows(session, /ended\n Nothing was decoded: the connections are 1 http/);
});

test('what is not decoded is named while the source lasts', async () => {
  const fifo = join(scratchFolder(), 'fifo');
  execFileSync('mkfifo', [fifo]);
  const session = open(['watch', fifo], { cols: 200 });
  const writer = createWriteStream(fifo).on('error', () => {});
  const flow = new Flow({ port: 47500, syn: false });
  times(8, () => flow.wait(SECOND).client('some heartbeat'));
  writer.write(flow.capture);
  await shows(session, /live\n No message has been decoded yet.* Not decoded: by its port, it may be Ignite's node/);
  writer.destroy();
});

test('on a tap it shows stderr within the screen, pauses, and restores the terminal on SIGTERM', async () => {
  const port = await serve((socket) => socket.on('data', (request) => socket.write(kvak.missing(request[4]))));
  const session = open(['watch', '--listen', '0', '--to', `127.0.0.1:${port}`]);
  await shows(session, /No message has been decoded yet[\s\S]*\n listening on \S+\n Tab table/);
  await shows(session.type('p'), /paused/);
  await exchange(dial(Number(/listening on \S+:(\d+)/.exec(session.text)[1])), kvak.get(1, 'live'), 12);
  await shows(session.type('p5'), /live\n[\s\S]*\[Hot keys\][\s\S]*\n live .* 0%/);
  session.pty.kill('SIGTERM');
  expect(await session.exited).toBe(0);
  expect(session.terminal.buffer.active.type).toBe('normal');
});

test.each([
  ['while requests wait', outage(18, 18), /! .*(?:no reply|open \d+s: ).* live/, /no reply|Open for/],
  ['while a finding is open', outage(6, 8), /! (?:\d+ )?open \d+s: .*3001.* live/, /Open for \d+s: .*3001/],
])('on a live source, the UI gives no all-clear %s', async (_name, capture, status, report) => {
  const fifo = join(scratchFolder(), 'fifo');
  execFileSync('mkfifo', [fifo]);
  const session = open([fifo], { cols: 120 });
  const writer = createWriteStream(fifo).on('error', () => {});
  writer.write(capture);
  await shows(session, status);
  await shows(session.type('s'), '[Findings]');
  await shows(session, report);
  expect(session.text).not.toMatch(/No warnings|No findings|No finding is open\./);
  writer.destroy();
});
