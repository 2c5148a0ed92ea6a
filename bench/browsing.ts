import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { TerminalSession } from '../scripts/terminal-session.ts';
import { kvakPacket, readMessages, type Sent, writeCapture } from './load.ts';
import { GRIDTAP, generated, median, megabytes, millis, printTable } from './measure.ts';

const FIVE_MILLION_ROUNDS = 125;
const SIZE = { cols: 120, rows: 40 };

async function timed(work: () => Promise<void>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** From a key to the screen that answers it, again and again while `goesOn`. */
async function keyTimes(session: TerminalSession, goesOn: RegExp): Promise<string> {
  const selected = (): string | undefined => session.lines.find((line) => line.startsWith('>'));
  const all: number[] = [];
  for (let key = 'j'; goesOn.test(session.text); key = key === 'j' ? 'k' : 'j') {
    const before = selected();
    all.push(await timed(() => session.type(key).until(() => selected() !== before)));
    await sleep(50);
  }
  if (all.length === 0) throw new Error(`the screen did not show ${goesOn}`);
  return `${millis(median(all))}, at worst ${millis(Math.max(...all))}`;
}

function peakOf({ pty }: TerminalSession): string {
  const kilobytes = Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pty.pid}/status`, 'utf8'))?.[1]);
  return megabytes({ megabytes: (kilobytes * 1024) / 1e6 });
}

/** A small message, and then one whose opening is timed. */
async function opening(name: string, port: number, messages: readonly Buffer[], shown: string): Promise<string> {
  const sent = messages.map((bytes, index): Sent => ({ conn: 1, side: 0, micros: index, bytes }));
  const session = new TerminalSession(
    [...GRIDTAP, generated(name, (path) => writeCapture(path, port, 1, () => sent))],
    SIZE,
  );
  await session.until(/#1 [\s\S]*2 messages[^%]*$/);
  const took = await timed(() => session.type('j').until(shown));
  await session.type('q').exited;
  return millis(took);
}

function ignitePut(id: number, count: number): Buffer {
  const head = Buffer.from('00000000e903000000000000000063000000000301000000180000000001', 'hex');
  const put = Buffer.concat([head, Buffer.alloc(5 * count, Buffer.of(3, 7, 0, 0, 0))]);
  put.writeInt32LE(put.length - 4, 0);
  put.writeInt32LE(id, 6);
  put.writeInt32LE(count, head.length - 5);
  return put;
}

export async function ui(): Promise<void> {
  const messages = await readMessages('bench/captures/hazelcast.pcap.gz');
  const file = generated(`hazelcast-${FIVE_MILLION_ROUNDS}`, (path) =>
    writeCapture(path, 5701, FIVE_MILLION_ROUNDS, () => messages),
  );
  const start = performance.now();
  const session = new TerminalSession([...GRIDTAP, file], SIZE);
  await session.until(/#1 hazelcast[\s\S]*loading \d/);
  const rows = [['First screen', millis(performance.now() - start)]];
  rows.push(['A key while loading', await keyTimes(session, /loading \d/)]);
  rows.push(['Loading to the end', `${((performance.now() - start) / 1000).toFixed(1)} s`]);

  const onMembers = (): Promise<void> => session.type('g/status == miss\r').until(/Filter: status == miss +Esc clears/);
  rows.push(['Filtering on record members', millis(await timed(onMembers))]);
  const onTime = (): Promise<void> => session.type('/time > 07:00\r').until(/Filter: time > 07:00 +Esc clears/);
  rows.push(['Filtering on the time', millis(await timed(onTime))]);
  const filtering = await timed(async () => {
    await session.type('/value contains a\r').until(/\d\d of .* filtering/);
    rows.push(['A key while filtering', await keyTimes(session, /filtering \d/)]);
  });
  rows.push(['Filtering on values', `${(filtering / 1000).toFixed(1)} s`]);
  await session.type('/hazelcast.header.partitionId == 7\r').until(/filtering \d/);
  rows.push(['Cancelling a filter', millis(await timed(() => session.type('\x1b').until('cancelled')))]);
  await session.type('/\r').until(/messages/);
  rows.push(['Sorting by latency', millis(await timed(() => session.type('o').until('by latency')))]);
  rows.push(['Peak memory', peakOf(session)]);
  await session.type('q').exited;

  const add = (id: number, size: number): Buffer =>
    kvakPacket(id, 5, Buffer.from('\0\0\0\x01k\x01'), Buffer.alloc(size, 'v'));
  rows.push(['Opening a 10 MB value', await opening('large-value', 3000, [add(1, 1), add(2, 1e7)], '#2 kvak')]);
  rows.push([
    'Opening a list of 100,000 elements',
    await opening('long-list', 10800, [ignitePut(1, 1), ignitePut(2, 1e5)], '#2 ignite'),
  ]);
  printTable('The terminal UI on 5 million Hazelcast messages', [['Step', 'Measured'], ...rows]);
}
