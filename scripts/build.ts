import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { type BuildOptions, build, type Metafile, type Plugin } from 'esbuild';
import { compileSpec } from '../cli/inputs/compile-spec.ts';
import { PROTOCOLS } from '../dissectors/registry.ts';
import manifest from '../package.json' with { type: 'json' };

/** Every run loads these, and in one file they load several times faster. The rest stay packages. */
const BUNDLED = ['yargs', 'hyparquet', 'get-east-asian-width'];

/** yargs measures text with a package that takes longer to load than all of gridtap. Our help is ASCII. */
const asciiWidths: Plugin = {
  name: 'ascii-widths',
  setup(builder): void {
    builder.onResolve({ filter: /^string-width$/ }, ({ importer }) =>
      importer.includes('node_modules') ? { path: 'string-width', namespace: 'ascii' } : undefined,
    );
    builder.onLoad({ filter: /./, namespace: 'ascii' }, () => ({ contents: 'export default (text) => text.length;' }));
  },
};

function licencesOf({ inputs }: Metafile): string {
  const folders = new Set(Object.keys(inputs).flatMap((path) => /^.*node_modules\/[^/]+/.exec(path) ?? []));
  const notices = [...folders].sort().map((folder) => {
    const file = readdirSync(folder).find((name) => /^licen[sc]e/i.test(name));
    return `${folder.split('/').at(-1)}\n\n${readFileSync(`${folder}/${file}`, 'utf8')}`;
  });
  const table = 'dissectors/hazelcast/table';
  notices.push(`${readFileSync(`${table}/README.md`, 'utf8')}\n${readFileSync(`${table}/LICENSE`, 'utf8')}`);
  return notices.join(`\n${'-'.repeat(80)}\n\n`);
}

/** The library's declarations, and no others. */
function writeTypes(): void {
  const all = mkdtempSync(join(tmpdir(), 'gridtap-types-'));
  const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc');
  execFileSync(
    process.execPath,
    [tsc, '--declaration', '--emitDeclarationOnly', '--noCheck', '--rootDir', '.', '--outDir', all],
    { stdio: 'inherit' },
  );
  for (const name of [
    'library/index',
    'library/api',
    'output/record/json-types',
    'records/sources/pcap-parser-types',
  ]) {
    mkdirSync(dirname(`dist/types/${name}`), { recursive: true });
    writeFileSync(
      `dist/types/${name}.d.ts`,
      readFileSync(join(all, `${name}.d.ts`), 'utf8').replaceAll(".ts';", ".js';"),
    );
  }
  rmSync(all, { recursive: true });
}

rmSync('dist', { recursive: true, force: true });
const common: BuildOptions = {
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  external: Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }).filter(
    (name) => !BUNDLED.includes(name),
  ),
  plugins: [asciiWidths],
  logLevel: 'warning',
};
await build({ ...common, entryPoints: { index: 'library/index.ts' }, format: 'esm' });
// The command is CommonJS, which starts sooner.
const commonJs: BuildOptions = { ...common, format: 'cjs', outExtension: { '.js': '.cjs' } };
await build({ ...commonJs, entryPoints: { gridtap: 'cli/bin.ts' } });
const { metafile } = await build({
  ...commonJs,
  entryPoints: {
    cli: 'cli/main.ts',
    'relay-thread': 'live/tap/relay-thread.ts',
    'reader-thread': 'capture/threads/reader-thread.ts',
  },
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': 'bundleUrl' },
  banner: { js: "'use strict'; const bundleUrl = require('node:url').pathToFileURL(__filename).href;" },
  metafile: true,
});
mkdirSync('dist/specs');
for (const { name } of PROTOCOLS.filter((it) => existsSync(`specs/${it.name}.ksy`)))
  writeFileSync(`dist/specs/${name}.json`, JSON.stringify(await compileSpec(`specs/${name}.ksy`)));
writeTypes();
chmodSync('dist/gridtap.cjs', 0o755);
writeFileSync('dist/THIRD-PARTY-LICENSES', licencesOf(metafile));
