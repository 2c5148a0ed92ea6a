/** Runs the built command again and again in one thread, each time with fresh modules and a `process` of its own. */
import { Console } from 'node:console';
import { EventEmitter } from 'node:events';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { compileFunction } from 'node:vm';
import { receiveMessageOnPort, workerData } from 'node:worker_threads';

const { bundle, port, turn } = workerData;
const PARAMETERS = ['exports', 'require', '__filename', '__dirname', 'process', 'console'];
const compiled = new Map();
const requirePackage = createRequire(bundle);
const EXIT = Symbol('exit');
let running;

function collector(chunks, isOpen) {
  return new Writable({
    write(chunk, _encoding, done) {
      if (isOpen()) chunks.push(Buffer.from(chunk));
      done();
    },
  });
}

/** A `require` that runs each of the bundle's own files anew, once. */
function freshRequire(...globals) {
  const loaded = new Map();
  return function require(name) {
    if (!name.startsWith('./')) return requirePackage(name);
    if (loaded.has(name)) return loaded.get(name);
    const filename = join(dirname(bundle), name);
    if (!compiled.has(name))
      compiled.set(name, compileFunction(readFileSync(filename, 'utf8'), PARAMETERS, { filename }));
    loaded.set(name, {});
    compiled.get(name)(loaded.get(name), require, filename, dirname(bundle), ...globals);
    return loaded.get(name);
  };
}

function run({ args, env, input }) {
  const [events, stdout, stderr] = [new EventEmitter(), [], []];
  let status;
  const end = (code) => {
    if (status !== undefined) return;
    events.emit('exit');
    status = code ?? own.exitCode ?? 0;
  };
  const own = {
    argv: [process.execPath, bundle, ...args],
    env,
    exitCode: undefined,
    stdin: Readable.from(input ? [Buffer.from(input)] : []),
    stdout: collector(stdout, () => status === undefined),
    stderr: collector(stderr, () => status === undefined),
    ...Object.fromEntries(['on', 'once', 'off'].map((name) => [name, events[name].bind(events)])),
    exit(code) {
      end(code);
      throw EXIT;
    },
  };
  const result = () => {
    end();
    return { status, stdout: Buffer.concat(stdout).toString(), stderr: Buffer.concat(stderr).toString() };
  };
  running = { events, result };
  const itsProcess = new Proxy(own, { get: (_, name) => (name in own ? own[name] : process[name]) });
  freshRequire(itsProcess, new Console(own.stdout, own.stderr))(`./${basename(bundle)}`);
}

process.on('uncaughtException', (error) => {
  try {
    if (error !== EXIT) running.events.emit('uncaughtException', error);
  } catch {
    // The command's handler has exited.
  }
});

// A process would end here, with nothing left to do.
process.on('beforeExit', () => {
  if (running) {
    port.postMessage(running.result());
    Atomics.store(turn, 0, 0);
    Atomics.notify(turn, 0);
  }
  Atomics.wait(turn, 0, 0);
  setImmediate(run, receiveMessageOnPort(port).message);
});
