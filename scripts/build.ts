import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { build, type OutputOptions, type Plugin } from 'rolldown';
import { compileSpec } from '../cli/inputs/compile-spec.ts';
import { compiledFolder, scriptOf } from '../cli/process/precompiled.ts';
import { PROTOCOLS } from '../dissectors/registry.ts';
import { writeDeclarations } from './declarations.ts';
import { licenceOf, OPTIONAL, ruled, UNBUNDLED } from './packages.ts';

const EXTERNAL = [...UNBUNDLED, ...OPTIONAL];

/** yargs measures text with a package that takes longer to load than all of gridtap. Our help is ASCII. */
const asciiWidths: Plugin = {
  name: 'ascii-widths',
  resolveId: (name, importer) => (name === 'string-width' && importer?.includes('node_modules') ? '\0ascii' : null),
  load: (id) => (id === '\0ascii' ? 'export default (text) => text.length;' : null),
};

/** Bundled, yargs would look for its translations three folders above the bundle. Its English needs no file. */
const noTranslations: Plugin = {
  name: 'no-translations',
  resolveId: (name, importer) => (name === 'fs' && /[\\/]y18n[\\/]/.test(importer ?? '') ? '\0no-files' : null),
  load: (id) => (id === '\0no-files' ? 'export const readFileSync = null, statSync = null, writeFile = null;' : null),
};

/** Gives the paths of the modules that went in. */
async function bundle(name: string, entry: string, output: OutputOptions): Promise<string[]> {
  const built = await build({
    input: { [name]: entry },
    platform: 'node',
    external: (id, importer) => !importer?.includes('node_modules') && EXTERNAL.includes(id.split('/')[0] ?? id),
    plugins: [asciiWidths, noTranslations],
    // Class fields become assignments in the constructor, which V8 runs faster. tsconfig.json would overrule that.
    tsconfig: false,
    transform: { target: 'es2021', assumptions: { setPublicClassFields: true } },
    optimization: { inlineConst: { mode: 'all', pass: 2 } },
    // yargs uses import.meta.resolve only for configuration files, which we do not have.
    checks: { emptyImportMeta: false, pluginTimings: false },
    output: { dir: 'dist', comments: false, minify: 'dce-only', ...output },
  });
  return built.output.flatMap((file) => (file.type === 'chunk' ? file.moduleIds : []));
}

function licencesOf(modules: readonly string[]): string {
  const folders = new Set(modules.flatMap((path) => /^.*node_modules[\\/][^\\/]+/.exec(path) ?? []));
  // The first paragraph of each says what was taken from where.
  const tables = ['hazelcast', 'hazelcast-member'].map((name) => {
    const [title, origin] = readFileSync(`dissectors/${name}/table/README.md`, 'utf8').split(/\r?\n\r?\n/);
    return `${title}\n\n${origin}\n`;
  });
  const apache = readFileSync('dissectors/hazelcast/table/LICENSE', 'utf8');
  return ruled([...[...folders].sort().map(licenceOf), [...tables, apache].join('\n')]);
}

function precompile(): void {
  const folder = compiledFolder('dist');
  mkdirSync(folder);
  for (const name of readdirSync('dist').filter((it) => it.startsWith('cli'))) {
    // V8 would compile a function only when it is called. It also records its flags, so they are put back.
    setFlagsFromString('--no-lazy');
    const script = scriptOf(join('dist', name));
    setFlagsFromString('--lazy');
    writeFileSync(join(folder, name), script.createCachedData());
  }
}

rmSync('dist', { recursive: true, force: true });
// What every import of the library needs is one file, and the rest loads on first use.
await bundle('index', 'library/index.ts', {
  format: 'esm',
  chunkFileNames: 'index-[hash].js',
  codeSplitting: { groups: [{ name: 'initial', tags: ['$initial'] }] },
});
// The command is CommonJS, which starts sooner.
const commonJs: OutputOptions = {
  format: 'cjs',
  strict: true,
  entryFileNames: '[name].cjs',
  dynamicImportInCjs: false,
};
await bundle('gridtap', 'cli/bin.ts', commonJs);
// Each `import()` begins a file of its own, so that a command loads only the code that it runs. What `decode` needs
// stays together, since a call into another file goes through a getter.
const groups = [
  { name: 'initial', tags: ['$initial' as const] },
  { name: 'decoding', test: /commands[\\/]decode\.ts$/ },
];
const modules = [
  ...(await bundle('cli', 'cli/main.ts', { ...commonJs, chunkFileNames: 'cli-[hash].cjs', codeSplitting: { groups } })),
  ...(await bundle('relay-thread', 'live/tap/relay-thread.ts', { ...commonJs, codeSplitting: false })),
  ...(await bundle('reader-thread', 'capture/threads/reader-thread.ts', { ...commonJs, codeSplitting: false })),
];
precompile();
mkdirSync('dist/specs');
for (const { name } of PROTOCOLS.filter((it) => existsSync(`specs/${it.name}.ksy`)))
  writeFileSync(`dist/specs/${name}.json`, JSON.stringify(await compileSpec(`specs/${name}.ksy`)));
copyFileSync('output/wireshark/plugin.lua', 'dist/plugin.lua');
copyFileSync('LICENSE', 'dist/LICENSE');
writeDeclarations('library/index.ts', 'dist/types');
chmodSync('dist/gridtap.cjs', 0o755);
writeFileSync('dist/THIRD-PARTY-LICENSES', licencesOf(modules));
