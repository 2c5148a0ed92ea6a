/** Vitest's runner reads each imported name through a getter, which slows the decoders. Node.js runs them instead. */
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { build } from 'rolldown';

const FOLDER = resolve('.cache/modules');
const SOURCE = JSON.parse(readFileSync('tsconfig.json', 'utf8'))
  .include.filter((folder) => !['bench', 'scripts'].includes(folder))
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => resolve(folder, name)))
  .filter((path) => /(?<!\.d)\.ts$/.test(path));

const compile = () =>
  build({
    input: SOURCE,
    platform: 'node',
    external: /^[^./]/,
    tsconfig: false,
    treeshake: false,
    transform: { target: 'es2021', assumptions: { setPublicClassFields: true } },
    output: { dir: FOLDER, cleanDir: true, preserveModules: true, preserveModulesRoot: '.' },
  });

/** Leads each import of a source file to its compiled module. */
export const nativeModules = {
  name: 'native-modules',
  enforce: 'pre',
  // Coverage and watching need the runner's view of the source.
  apply: () => process.argv.includes('run') && !process.argv.some((it) => it.startsWith('--coverage')),
  async config() {
    await compile();
    return { test: { server: { deps: { external: [/\/\.cache\/modules\//] } } } };
  },
  resolveId(name, importer) {
    const path = importer && name.startsWith('.') && resolve(dirname(importer), name);
    return SOURCE.includes(path) ? resolve(FOLDER, relative('.', path).replace(/ts$/, 'js')) : null;
  },
};
