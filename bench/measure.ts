import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync } from 'node:fs';

export const GRIDTAP = [process.execPath, 'dist/gridtap.cjs'] as const;
const GNU_TIME = '/usr/bin/time';
/** Nothing else, since a variable such as NODE_EXTRA_CA_CERTS slows the start of every Node.js program. */
const ENV = { PATH: process.env.PATH, HOME: process.env.HOME };
const CACHE = '.cache/bench';

export interface Cost {
  readonly seconds: number;
  /** Peak resident memory; NaN without GNU time. */
  readonly megabytes: number;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}

export function isInstalled(command: string): boolean {
  return !spawnSync(command, ['--version']).error;
}

/** A whole process, with its output thrown away. */
function runOnce(command: readonly string[]): Cost {
  const [program = '', ...args] = existsSync(GNU_TIME) ? [GNU_TIME, '-f', 'peak %M', ...command] : command;
  const start = performance.now();
  const { status, stderr } = spawnSync(program, args, {
    env: ENV,
    stdio: ['ignore', 'ignore', 'pipe'],
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error(`${command.join(' ')} failed: ${stderr}`);
  return {
    seconds: (performance.now() - start) / 1000,
    megabytes: (Number(/peak (\d+)\s*$/.exec(stderr)?.[1]) * 1024) / 1e6,
  };
}

/** Runs the commands in turn, several times, so that noise falls on all alike. Gives the median time and the highest peak. */
export function compare<Name extends string>(
  rounds: number,
  commands: Readonly<Record<Name, readonly string[]>>,
): Record<Name, Cost> {
  const entries = Object.entries<readonly string[]>(commands);
  const runs = Array.from({ length: rounds }, () => entries.map(([, command]) => runOnce(command)));
  const costOf = (index: number): Cost => {
    const costs = runs.map((run) => run[index] as Cost);
    return {
      seconds: median(costs.map(({ seconds }) => seconds)),
      megabytes: Math.max(...costs.map(({ megabytes }) => megabytes)),
    };
  };
  return Object.fromEntries(entries.map(([name], index) => [name, costOf(index)])) as Record<Name, Cost>;
}

/** The path of a generated capture, which is made only once. */
export function generated(name: string, make: (path: string) => void): string {
  const path = `${CACHE}/${name}.pcap`;
  if (existsSync(path)) return path;
  mkdirSync(CACHE, { recursive: true });
  make(`${path}.part`);
  renameSync(`${path}.part`, path);
  return path;
}

export const seconds = (cost: Cost): string => `${cost.seconds.toFixed(2)} s`;
export const millis = (value: number): string => `${Math.round(value)} ms`;
export const megabytes = (cost: Pick<Cost, 'megabytes'>): string => `${Math.round(cost.megabytes)} MB`;
export const times = (ratio: number): string => `${ratio.toFixed(ratio < 2 ? 2 : 1)}×`;

export function printTable(title: string, rows: readonly (readonly string[])[]): void {
  const [heading = [], ...body] = rows;
  const lines = [heading, heading.map(() => '---'), ...body].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`### ${title}\n\n${lines.join('\n')}\n`);
}
