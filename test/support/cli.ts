import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';

export const GRIDTAP = resolve('dist/gridtap.cjs');
const [BUNDLE, THREAD] = [resolve('dist/cli.cjs'), resolve('test/support/command-thread.mjs')];
/** All the environment that a process gets. */
export const ENV = { PATH: process.env.PATH, NODE_OPTIONS: process.env.QUICK_START ?? '' };
/** For a process that must load as a user's does. */
export const PLAIN_START = { NODE_OPTIONS: '' };

export const jsonLines = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

const TIMEOUT_MS = 110_000;
const idleThreads = [];
/** Counts the test files. Each gets fresh modules, so that none depends on which ran before it. */
let generation = 0;

function startThread() {
  const { port1, port2 } = new MessageChannel();
  /** 1 while the thread has a command to run. */
  const turn = new Int32Array(new SharedArrayBuffer(4));
  const workerData = { bundle: BUNDLE, port: port2, turn };
  new Worker(THREAD, { workerData, transferList: [port2], execArgv: [] }).unref();
  return { port: port1, turn };
}

/** Starting Node.js and compiling the command take ten times as long as most runs. */
function handToThread(args, input) {
  const taken = idleThreads.pop() ?? startThread();
  taken.port.postMessage({ args: args.map(String), env: ENV, input, generation });
  Atomics.store(taken.turn, 0, 1);
  Atomics.notify(taken.turn, 0);
  return taken;
}

/** Runs the built command in a thread, with a stream for its stdin. */
export function gridtapInThread(args, input) {
  const thread = handToThread(args, input);
  if (Atomics.wait(thread.turn, 0, 1, TIMEOUT_MS) === 'timed-out')
    throw new Error(`gridtap ${args.join(' ')} never ended`);
  idleThreads.push(thread);
  return receiveMessageOnPort(thread.port).message;
}

/** The same, while the test's own servers go on. The command must close its sockets. */
export async function gridtapInThreadAsync(args) {
  const thread = handToThread(args);
  const [result] = await once(thread.port, 'message');
  // The thread gives up its turn just after it has answered.
  Atomics.wait(thread.turn, 0, 1);
  idleThreads.push(thread);
  return result;
}

/** Runs the built command to its end. With any option, even `{}`, it gets a process of its own. */
export const gridtap = (args, options) => (options ? inProcess(args, options) : gridtapInThread(args));

function inProcess(args, { input, env, heapMb, stdout = 'pipe' }) {
  const flags = heapMb ? [`--max-old-space-size=${heapMb}`] : [];
  const options = {
    input,
    env: { ...ENV, ...(heapMb && PLAIN_START), ...env },
    encoding: 'utf8',
    maxBuffer: 2 ** 30,
    timeout: TIMEOUT_MS,
  };
  const result = spawnSync(process.execPath, [...flags, GRIDTAP, ...args], {
    ...options,
    stdio: ['pipe', stdout, 'pipe'],
  });
  return { status: result.status, stdout: result.stdout, stderr: result.stderr };
}

export const recordsOf = (...args) => jsonLines(gridtap(['decode', '--format', 'json', ...args]).stdout);
export const reportOf = (...args) => JSON.parse(gridtap(['stats', '--format', 'json', ...args]).stdout);

const children = [];
const folders = [];

/** Gives a function that ends the programs launched from now on. */
export function markChildren() {
  const earlier = children.length;
  return () => {
    for (const child of children.splice(earlier)) child.kill('SIGKILL');
  };
}

export function removeLeftovers() {
  generation++;
  for (const child of children.splice(0)) child.kill('SIGKILL');
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
}

/** Starts a program, and gathers what it says while it runs. */
export function launch(command, args, { env, cwd, readsOutput = true } = {}) {
  const child = spawn(command, args, { env: { ...ENV, ...env }, cwd });
  children.push(child);
  const running = {
    child,
    stdout: '',
    stderr: '',
    exited: new Promise((done) => child.on(readsOutput ? 'close' : 'exit', done)),
    async stop(signal = 'SIGINT') {
      child.kill(signal);
      return running.exited;
    },
    read() {
      child.stdout.setEncoding('utf8').on('data', (text) => {
        running.stdout += text;
      });
    },
  };
  if (readsOutput) running.read();
  child.stdin.on('error', () => {});
  child.stderr.setEncoding('utf8').on('data', (text) => {
    running.stderr += text;
  });
  return running;
}

export const start = (args, options) => launch(process.execPath, [GRIDTAP, ...args], options);

/** As `gridtap`, for a test whose own servers must go on meanwhile. */
export async function gridtapAsync(args, options) {
  const running = start(args, options);
  const status = await running.exited;
  return { status, stdout: running.stdout, stderr: running.stderr };
}

export async function until(holds, describe = () => '') {
  for (const begun = Date.now(); !holds(); await sleep(5))
    if (Date.now() - begun > 90_000) throw new Error(`this never held: ${holds}\n${describe()}`);
}

export function scratchFolder() {
  folders.push(mkdtempSync(join(tmpdir(), 'gridtap-test-')));
  return folders.at(-1);
}

export function scratchFile(name, content) {
  const path = join(scratchFolder(), name);
  if (content !== undefined) writeFileSync(path, content);
  return path;
}
