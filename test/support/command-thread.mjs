/** Runs the built command again and again in one thread, each time with a `process` of its own. */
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
/** The entry ends by calling `main`. With this it also hands that call over, to be repeated. */
const GIVE_MAIN = '\nreturn () => main().catch(fail);';
/** The command's heap flags would hold for the whole test process, and for good. */
const V8 = { ...requirePackage('node:v8'), setFlagsFromString() {} };
let running;
let loaded;

const itsProcess = new Proxy(
  {},
  {
    get: (_, name) => (name in running.own ? running.own : process)[name],
    set: (_, name, value) => Reflect.set(running.own, name, value),
  },
);
const itsConsole = new Proxy({}, { get: (_, name) => running.console[name] });

function collector(chunks, isOpen) {
  return new Writable({
    write(chunk, _encoding, done) {
      if (isOpen()) chunks.push(Buffer.from(chunk));
      done();
    },
  });
}

/** Runs the command with fresh modules, and gives a function that runs it again with the same. */
function runAfresh() {
  const modules = new Map();
  function evaluate(name, ending = '') {
    const filename = join(dirname(bundle), name);
    if (!compiled.has(name))
      compiled.set(name, compileFunction(readFileSync(filename, 'utf8') + ending, PARAMETERS, { filename }));
    modules.set(name, {});
    return compiled.get(name)(modules.get(name), require, filename, dirname(bundle), itsProcess, itsConsole);
  }
  function require(name) {
    if (!name.startsWith('./')) return name === 'node:v8' ? V8 : requirePackage(name);
    if (!modules.has(name)) evaluate(name);
    return modules.get(name);
  }
  const main = evaluate(`./${basename(bundle)}`, GIVE_MAIN);
  const [onFault] = running.events.listeners('uncaughtException');
  return () => {
    running.events.on('uncaughtException', onFault);
    running.own.stderr.on('error', () => {});
    main();
  };
}

function run({ args, env, input, generation }) {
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
  running = { events, result, own, console: new Console(own.stdout, own.stderr) };
  if (loaded && loaded.generation === generation) loaded.runAgain();
  else loaded = { generation, runAgain: runAfresh() };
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
