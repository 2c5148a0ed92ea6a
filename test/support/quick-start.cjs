/** Preloaded into the command's processes, most of which would spend longer on compiling than on their work. */
const { mkdirSync, readFileSync, renameSync, statSync, writeFileSync } = require('node:fs');
const Module = require('node:module');
const os = require('node:os');
const { basename, dirname, join } = require('node:path');
const { Script } = require('node:vm');
const { isMainThread, threadId } = require('node:worker_threads');

const DIST = join(__dirname, '../../dist');
const CACHE = join(__dirname, '../../.cache/code');

function readIfThere(path) {
  try {
    return readFileSync(path);
  } catch {
    return undefined;
  }
}

/** Other processes read it meanwhile, so it appears whole or not at all. */
function keep(script, path) {
  const partial = `${path}.${process.pid}.${threadId}`;
  try {
    mkdirSync(CACHE, { recursive: true });
    writeFileSync(partial, script.createCachedData());
    renameSync(partial, path);
  } catch {
    // The next process compiles the file again.
  }
}

// Code is kept late, when it includes the functions that have run. A thread may be ended without notice.
const unkept = new Map();
function keepAll() {
  for (const [path, script] of unkept) keep(script, path);
}
if (isMainThread) process.on('exit', keepAll);
else setTimeout(keepAll, 300).unref();

const compile = Module.prototype._compile;
Module.prototype._compile = function (source, filename, ...rest) {
  if (dirname(filename) !== DIST || source.startsWith('#!')) return compile.call(this, source, filename, ...rest);
  // V8 tells sources apart only by their length.
  const path = join(CACHE, `${basename(filename)}-${statSync(filename).mtimeMs}`);
  const cachedData = readIfThere(path);
  const script = new Script(Module.wrap(source), { filename, cachedData });
  if (!cachedData || script.cachedDataRejected) unkept.set(path, script);
  const itsRequire = (name) => this.require(name);
  return script.runInThisContext().call(this.exports, this.exports, itsRequire, this, filename, DIST);
};

// At its lowest priority, a tap would get no turn until the other test files have ended.
os.setPriority = () => {};

// A tap loads these in advance, in case it runs out of descriptors. The test of that does without this file.
const load = Module._load;
Module._load = (name, parent, ...rest) => {
  if (!['string-width', 're2js'].includes(name) || parent?.path !== DIST) return load(name, parent, ...rest);
  let loaded;
  const get = (_, member) => {
    loaded ??= load(name, parent, ...rest);
    return loaded[member];
  };
  return new Proxy({}, { get });
};
