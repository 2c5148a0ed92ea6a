import { spawnSync } from 'node:child_process';
import { availableParallelism, cpus } from 'node:os';
import { ui } from './browsing.ts';
import { csv, json, scale, startup, summary, tree, variety } from './decoding.ts';
import { tap } from './tapping.ts';
import { watch } from './watching.ts';

const PARTS: Readonly<Record<string, () => void | Promise<void>>> = {
  summary,
  json,
  tree,
  csv,
  scale,
  variety,
  startup,
  ui,
  tap,
  watch,
};

const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
if (!wanted.every((name) => name in PARTS)) throw new Error(`the parts are ${Object.keys(PARTS).join(', ')}`);
const tshark = /\d+\.\d+\.\d+/.exec(spawnSync('tshark', ['--version'], { encoding: 'utf8' }).stdout ?? '')?.[0];
console.log(
  `${availableParallelism()} cores of ${cpus()[0]?.model}, ${process.platform}, Node.js ${process.versions.node}, tshark ${tshark ?? 'missing'}.\n`,
);
for (const name of wanted) await PARTS[name]?.();
