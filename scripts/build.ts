import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { build, type Metafile, type Plugin } from 'esbuild';
import { compileSpec } from '../cli/compile-spec.ts';
import { PROTOCOLS } from '../dissectors/registry.ts';
import manifest from '../package.json' with { type: 'json' };

/** Every run loads these, and in one file they load several times faster. The rest stay packages. */
const BUNDLED = ['yargs', 'hyparquet'];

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
  for (const name of ['library/index', 'library/api', 'analysis/json/json-record']) {
    mkdirSync(dirname(`dist/types/${name}`), { recursive: true });
    writeFileSync(
      `dist/types/${name}.d.ts`,
      readFileSync(join(all, `${name}.d.ts`), 'utf8').replaceAll(".ts';", ".js';"),
    );
  }
  rmSync(all, { recursive: true });
}

rmSync('dist', { recursive: true, force: true });
const { metafile } = await build({
  entryPoints: { gridtap: 'cli/main.ts', index: 'library/index.ts', 'relay-thread': 'capture/tap/relay-thread.ts' },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  external: Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }).filter(
    (name) => !BUNDLED.includes(name),
  ),
  plugins: [asciiWidths],
  metafile: true,
  logLevel: 'warning',
});
mkdirSync('dist/specs');
for (const { name } of PROTOCOLS)
  writeFileSync(`dist/specs/${name}.json`, JSON.stringify(await compileSpec(`specs/${name}.ksy`)));
writeTypes();
chmodSync('dist/gridtap.js', 0o755);
writeFileSync('dist/THIRD-PARTY-LICENSES', licencesOf(metafile));
