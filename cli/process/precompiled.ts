/** The command's bundles as V8's bytecode, which the build writes. Compiling them would take a third of a short run. */

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

type Require = (name: string) => unknown;

/** Bytecode suits only the V8 that made it. */
export const compiledFolder = (dist: string): string => join(dist, `compiled-${process.versions.v8}`);

/** If V8 refuses `cachedData`, as it does under other flags, it compiles the source. */
export const scriptOf = (filename: string, cachedData?: Buffer): Script =>
  new Script(`(function (exports, require, module, __filename, __dirname) {${readFileSync(filename, 'utf8')}\n})`, {
    filename,
    cachedData,
  });

/** Loads the bundles in `dist`, and leaves all else to `usual`. */
export function precompiledRequire(dist: string, usual: Require): Require {
  const modules = new Map<string, { exports: unknown }>();
  return function require(name) {
    if (!name.startsWith('./')) return usual(name);
    let module = modules.get(name);
    if (module === undefined) {
      const path = join(dist, name);
      const script = scriptOf(path, readFileSync(join(compiledFolder(dist), name)));
      module = { exports: {} };
      modules.set(name, module);
      script.runInThisContext()(module.exports, require, module, path, dist);
    }
    return module.exports;
  };
}
