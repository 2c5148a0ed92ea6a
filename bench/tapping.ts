import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { kvakPacket } from './load.ts';
import { GRIDTAP, median, printTable, times } from './measure.ts';

export const PEERS = [process.execPath, '--import', 'tsx', 'bench/peers.ts'];
const REPLY_SIZE = 112;
const ROUNDS = 5;
const ROUND_MS = 1500;

interface Listener {
  readonly port: number;
  /** Gives what it has said on stderr. */
  stop(): Promise<string>;
}

interface Load {
  readonly name: string;
  readonly connections: number;
  /** Requests sent at once on each connection. */
  readonly depth: number;
  readonly request: (id: number) => Buffer;
}

interface Figures {
  readonly trip: number;
  readonly rate: number;
  readonly decoded: number;
}

export const get = (id: number): Buffer => kvakPacket(id, 3, Buffer.from(`user:${id % 1000}`));
const LARGE_ADD = Buffer.concat([Buffer.from('\0\0\0\x01k\x01'), Buffer.alloc(16_384, 'v')]);
const LOADS: readonly Load[] = [
  { name: 'One get at a time', connections: 1, depth: 1, request: get },
  { name: '8 connections, 16 gets at a time', connections: 8, depth: 16, request: get },
  {
    name: '4 connections, 4 values of 16 kB at a time',
    connections: 4,
    depth: 4,
    request: (id) => kvakPacket(id, 5, LARGE_ADD),
  },
];

export async function listen([command = '', ...args]: readonly string[]): Promise<Listener> {
  const child = spawn(command, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  let said = '';
  child.stderr.on('data', (chunk: Buffer) => {
    said += chunk;
  });
  while (!said.includes('\n')) await once(child.stderr, 'data');
  return {
    port: Number(/listening on \S+:(\d+)/.exec(said)?.[1]),
    async stop(): Promise<string> {
      child.kill('SIGINT');
      await once(child, 'close');
      return said;
    },
  };
}

/** Gives the round trip of each batch, in microseconds. */
export function drive(port: number, { depth, request }: Load, millis = ROUND_MS): Promise<number[]> {
  return new Promise((resolve, reject) => {
    const socket = connect({ host: '127.0.0.1', port, noDelay: true }).on('error', reject);
    const trips: number[] = [];
    const end = performance.now() + millis;
    let [awaited, sentAt, id] = [0, 0, 0];
    const send = (): void => {
      const batch = Buffer.concat(Array.from({ length: depth }, () => request(++id)));
      awaited = depth * REPLY_SIZE;
      sentAt = performance.now();
      socket.write(batch);
    };
    socket.on('connect', send).on('close', () => resolve(trips));
    socket.on('data', ({ length }: Buffer) => {
      awaited -= length;
      if (awaited > 0) return;
      trips.push(1000 * (performance.now() - sentAt));
      if (performance.now() < end) send();
      else socket.end();
    });
  });
}

async function through(command: readonly string[], load: Load): Promise<Figures> {
  const relay = await listen(command);
  const run = async (): Promise<number[]> =>
    (await Promise.all(Array.from({ length: load.connections }, () => drive(relay.port, load)))).flat();
  const [warmUp, trips] = [await run(), await run()];
  const messages = Number(/([\d,]+) messages/.exec(await relay.stop())?.[1]?.replaceAll(',', ''));
  return {
    trip: median(trips),
    rate: (trips.length * load.depth * 1000) / ROUND_MS,
    decoded: messages / (2 * load.depth * (warmUp.length + trips.length)),
  };
}

/** The rules match nothing, but every message is decoded and tested. */
const CHANGING = [
  '--follow-cluster',
  '--inject',
  'delay 1s if key == none',
  '--inject',
  'drop if op == Add && value == none',
];

export async function tap(): Promise<void> {
  const server = await listen([...PEERS, 'server']);
  const plain = [...GRIDTAP, 'tap', '--listen', '0', '--to', `127.0.0.1:${server.port}`];
  const commands = [[...PEERS, 'relay', `${server.port}`], plain, [...plain, ...CHANGING]];
  const percent = (share: number): string => `${Math.round(100 * share)}%`;
  const rows: string[][] = [];
  for (const load of LOADS) {
    const runs: Figures[][] = commands.map(() => []);
    for (let round = 0; round < ROUNDS; round++)
      for (const [index, command] of commands.entries()) runs[index]?.push(await through(command, load));
    const [bare, tapped, changing] = runs.map(medians) as [Figures, Figures, Figures];
    rows.push([
      load.name,
      `${Math.round(bare.trip)} µs`,
      times(tapped.trip / bare.trip),
      times(changing.trip / bare.trip),
      `${Math.round(bare.rate).toLocaleString('en')}/s`,
      percent(tapped.rate / bare.rate),
      percent(tapped.decoded),
    ]);
  }
  await server.stop();
  printTable('The tap beside a bare Node.js relay', [
    ['Load', 'Bare round trip', "Tap's", 'With rules', 'Bare requests', "Tap's", 'Decoded'],
    ...rows,
  ]);
}

function medians(runs: readonly Figures[]): Figures {
  const of = (name: keyof Figures): number => median(runs.map((run) => run[name]));
  return { trip: of('trip'), rate: of('rate'), decoded: of('decoded') };
}
