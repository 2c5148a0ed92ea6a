/** Whether watch is safe to leave on: its memory over a day, its cost at a high rate, and what it says beyond that. */

import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { PCAP_HEADER_SIZE, RECORD_HEADER_SIZE } from '../capture/container/pcap.ts';
import { DAY_HOURS, simulatedDay } from './day.ts';
import { readMessages, writeCapture } from './load.ts';
import { GRIDTAP, generated, median, megabytes, millis, printTable } from './measure.ts';
import { drive, get, listen, PEERS } from './tapping.ts';

const RATE = 100_000;
const PACED_SECONDS = 30;
const SLICE_MS = 10;
const CLOCK_TICKS = 100;

interface Told {
  readonly type: string;
  readonly end?: string;
  readonly finding?: { readonly code: string; readonly severity: string };
}

/** A running `gridtap watch`, measured through Linux's /proc. */
class Watch {
  readonly child: ChildProcessWithoutNullStreams;
  said = '';
  readonly warnings = new Set<string>();
  onInterval = (_endMs: number): void => {};
  private readonly closed: Promise<unknown[]>;

  constructor(args: readonly string[]) {
    const [node, script] = GRIDTAP;
    this.child = spawn(node, [script, 'watch', '--format', 'json', ...args], { env: { PATH: process.env.PATH } });
    this.closed = once(this.child, 'close');
    this.child.stderr.on('data', (chunk: Buffer) => {
      this.said += chunk;
    });
    createInterface(this.child.stdout).on('line', (line) => {
      const { type, end = '', finding }: Told = JSON.parse(line);
      if (type === 'interval') this.onInterval(Date.parse(end));
      if (finding && finding.severity !== 'info') this.warnings.add(finding.code);
    });
  }

  memory(name: 'VmRSS' | 'VmHWM'): string {
    const kilobytes = new RegExp(`${name}:\\s*(\\d+)`).exec(readFileSync(`/proc/${this.child.pid}/status`, 'utf8'));
    return megabytes({ megabytes: (Number(kilobytes?.[1]) * 1024) / 1e6 });
  }

  get processorSeconds(): number {
    const [user, system] =
      readFileSync(`/proc/${this.child.pid}/stat`, 'utf8').split(') ')[1]?.split(' ').slice(11) ?? [];
    return (Number(user) + Number(system)) / CLOCK_TICKS;
  }

  get opened(): string {
    return [...this.warnings].join(', ') || 'none';
  }

  async says(pattern: RegExp): Promise<string | undefined> {
    while (!pattern.test(this.said)) {
      if (this.child.exitCode !== null) throw new Error(`watch failed: ${this.said}`);
      await sleep(SLICE_MS);
    }
    return pattern.exec(this.said)?.[1];
  }

  async write(bytes: Buffer): Promise<void> {
    if (!this.child.stdin.write(bytes)) await once(this.child.stdin, 'drain');
  }

  async end(signal?: NodeJS.Signals): Promise<void> {
    if (signal) this.child.kill(signal);
    else this.child.stdin.end();
    const [status] = await this.closed;
    if (status !== 0) throw new Error(`watch failed: ${this.said}`);
  }
}

async function day(serving: readonly string[]): Promise<void> {
  const watch = new Watch(['-', ...serving]);
  const hours = [1, 2, 4, 8, 12, 16, 20, DAY_HOURS];
  const samples: string[] = [];
  for (const { hour, bytes } of simulatedDay()) {
    await watch.write(bytes);
    if (hours.includes(hour)) samples.push(watch.memory('VmRSS'));
  }
  const [peak, seconds] = [watch.memory('VmHWM'), watch.processorSeconds];
  await watch.end();
  printTable('Watching a simulated day', [
    [...hours.map((hour) => `${hour} h`), 'Peak', 'Processor', 'Lines on stderr', 'Warnings opened'],
    [...samples, peak, `${Math.round(seconds)} s`, `${watch.said.split('\n').length - 1}`, watch.opened],
  ]);
}

/** A recorded workload, again and again, with its messages evenly spread at the rate. It has some real errors. */
async function fastCapture(protocol: string, port: number): Promise<Buffer> {
  const recorded = await readMessages(`bench/captures/${protocol}.pcap.gz`);
  const messages = recorded.map((message, index) => ({ ...message, micros: Math.round((index * 1e6) / RATE) }));
  const rounds = Math.ceil((RATE * PACED_SECONDS) / messages.length);
  return readFileSync(generated(`${protocol}-paced`, (path) => writeCapture(path, port, rounds, () => messages)));
}

async function paced(protocol: string, port: number, serving: readonly string[]): Promise<string[]> {
  const capture = await fastCapture(protocol, port);
  const timeAt = (offset: number): number =>
    capture.readUInt32LE(offset) * 1000 + capture.readUInt32LE(offset + 4) / 1000;
  const watch = new Watch(['-', '--every', '1s', ...serving]);
  await watch.says(/metrics on/);
  const [begun, startUp] = [performance.now(), watch.processorSeconds];
  const due = (): number => timeAt(PCAP_HEADER_SIZE) + performance.now() - begun;
  const lags: number[] = [];
  watch.onInterval = (endMs) => lags.push(due() - endMs);
  for (let sent = 0, next = PCAP_HEADER_SIZE; sent < capture.length; sent = next) {
    await sleep(SLICE_MS);
    for (const now = due(); next < capture.length && timeAt(next) <= now; )
      next += RECORD_HEADER_SIZE + capture.readUInt32LE(next + 8);
    await watch.write(capture.subarray(sent, next));
  }
  const share = (1000 * (watch.processorSeconds - startUp)) / (performance.now() - begun);
  const figures = [
    `${Math.round(100 * share)}%`,
    millis(median(lags)),
    millis(Math.max(...lags)),
    watch.memory('VmHWM'),
  ];
  await watch.end();
  return [protocol, ...figures, watch.opened];
}

async function overload(): Promise<void> {
  const server = await listen([...PEERS, 'server']);
  const watch = new Watch(['--listen', '0', '--to', `127.0.0.1:${server.port}`]);
  const port = Number(await watch.says(/listening on \S+:(\d+)\n/));
  const load = { name: 'Overload', connections: 8, depth: 512, request: get };
  const begun = performance.now();
  let messages = 0;
  for (let round = 0; round < 2; round++)
    for (const trips of await Promise.all(Array.from({ length: load.connections }, () => drive(port, load, 6000))))
      messages += 2 * load.depth * trips.length;
  const rate = (1000 * messages) / (performance.now() - begun);
  const [peak, saidMeanwhile] = [watch.memory('VmHWM'), watch.said.includes('dropped so far')];
  await watch.end('SIGTERM');
  await server.stop();
  const dropped = [...watch.said.matchAll(/dropped so far: (.*) of traffic/g)].at(-1)?.[1] ?? 'nothing';
  printTable('Watching a tap that relays more than can be decoded', [
    ['Messages', 'Dropped', 'Said while it lasted', 'Peak', 'Warnings opened'],
    [`${Math.round(rate).toLocaleString('en')}/s`, dropped, saidMeanwhile ? 'yes' : 'no', peak, watch.opened],
  ]);
}

export async function watch(): Promise<void> {
  if (process.platform !== 'linux') return console.log('The part watch needs Linux.\n');
  const folder = mkdtempSync(join(tmpdir(), 'gridtap-bench-'));
  const serving = ['--metrics', '0', '--record', folder];
  try {
    await day(serving);
    printTable(`Watching ${RATE.toLocaleString('en')} messages a second, with --metrics and --record`, [
      ['Protocol', 'Share of one core', 'Median lag', 'Longest lag', 'Peak', 'Warnings opened'],
      await paced('hazelcast', 5701, serving),
      await paced('ignite', 10800, serving),
    ]);
    await overload();
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
