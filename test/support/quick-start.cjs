/** Preloaded into the command's processes, most of which would spend longer on starting than on their work. */
const Module = require('node:module');
const os = require('node:os');
const { join } = require('node:path');

const DIST = join(__dirname, '../../dist');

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
