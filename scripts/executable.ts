/**
 * Writes build/gridtap: Node.js with a ZIP archive of the built command and its packages. Node.js mounts that archive
 * in memory, in every thread, so the command finds its files beside itself, just as it does in dist.
 */
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { zipSync } from 'fflate';
import { foldersOf, licenceOf, ruled, UNBUNDLED } from './packages.ts';

const NODE_VERSION = '26.15.1';
const IS_WINDOWS = process.platform === 'win32';
const SUFFIX = IS_WINDOWS ? '.exe' : '';
const OUTPUT = join('build', `gridtap${SUFFIX}`);
const WORK = join('.cache', 'executable');

/** Not gridtap.cjs, which only adds compiled code from the disk. */
const MAIN = 'cli.cjs';
const LIBRARY_OR_STARTER = /^(?:index.*\.js$|types\/|gridtap\.cjs$|compiled-)/;
/** Each entry of the archive slows the start. The licences are gathered into one. */
const NEVER_LOADED =
  /\.(?:map|[cm]?ts|md)$|(?:^|\/)(?:node_modules|bin|browser|esm|esnext|examples?|fonts|perf|tests?)\/|^licen[sc]e/i;

function fail(message: string): never {
  console.error(`cannot build the executable: ${message}`);
  process.exit(1);
}

function run(command: string, args: readonly string[], failure: string, cwd = '.'): void {
  // On Windows, npm is a batch file.
  const shell = IS_WINDOWS && command === 'npm';
  const { status, error } = spawnSync(command, args, { cwd, shell, stdio: ['ignore', 'ignore', 'inherit'] });
  if (status !== 0) fail(error ? `${failure} (${error.message})` : failure);
}

/**
 * Gives the folder of what the npm package `node` installs on this platform. As a dependency, it would be downloaded by
 * every `npm ci`, and would take the place of the user's Node.js in every script.
 */
function fetchNode(): string {
  const platform = `${IS_WINDOWS ? 'win' : process.platform}-${process.arch}`;
  const name = platform === 'darwin-arm64' ? `node-bin-${platform}` : `node-${platform}`;
  const wanted = `${name}@${NODE_VERSION}`;
  const [prefix, done] = [join(WORK, wanted), join(WORK, wanted, 'complete')];
  if (!existsSync(done)) {
    console.error(`fetching ${wanted} with npm`);
    rmSync(prefix, { recursive: true, force: true });
    mkdirSync(prefix, { recursive: true });
    const flags = ['--prefix=.', '--no-save', '--ignore-scripts', '--no-audit', '--loglevel=error'];
    run('npm', ['install', ...flags, wanted], `npm could not fetch ${wanted}, the Node.js that goes into it`, prefix);
    writeFileSync(done, '');
  }
  return join(prefix, 'node_modules', name);
}

const withSlashes = (path: string): string => path.replaceAll(sep, '/');

function filesIn(folder: string, unwanted: RegExp, placeInArchive: string): [string, Uint8Array][] {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => !unwanted.test(withSlashes(name)) && statSync(join(folder, name)).isFile())
    .sort()
    .map((name) => [withSlashes(join(placeInArchive, name)), readFileSync(join(folder, name))]);
}

function archive(nodeFolder: string): Uint8Array {
  const packages = [...foldersOf(UNBUNDLED)].sort();
  const files = new Map([
    ...filesIn('dist', LIBRARY_OR_STARTER, '.'),
    ...packages.flatMap((folder) => filesIn(folder, NEVER_LOADED, folder)),
  ]);
  // Node.js adds its main script itself.
  files.delete(MAIN);
  const bundled = readFileSync('dist/THIRD-PARTY-LICENSES', 'utf8');
  const added = [...packages, nodeFolder].map(licenceOf).filter((notice) => !bundled.includes(notice));
  files.set('THIRD-PARTY-LICENSES', Buffer.from(bundled + ruled(added)));
  // Uncompressed, they load sooner. With a fixed time, the same source gives the same file.
  return zipSync(Object.fromEntries(files), { level: 0, mtime: '2000-01-01T00:00' });
}

const nodeFolder = fetchNode();
const [archivePath, configuration] = [join(WORK, 'files.zip'), join(WORK, 'sea.json')];
writeFileSync(archivePath, archive(nodeFolder));
writeFileSync(
  configuration,
  JSON.stringify({
    main: `dist/${MAIN}`,
    output: OUTPUT,
    useVfs: true,
    vfsArchive: archivePath,
    disableExperimentalSEAWarning: true,
    // That signal would open a debugger's port, in a process that often runs as root.
    execArgv: ['--disable-sigusr1'],
    // A host's NODE_OPTIONS are meant for other programs. --node-options= takes their place.
    execArgvExtension: 'cli',
  }),
);
mkdirSync('build', { recursive: true });
// One that is running cannot be overwritten.
rmSync(OUTPUT, { force: true });
run(
  resolve(nodeFolder, 'bin', `node${SUFFIX}`),
  ['--build-sea', configuration],
  `Node.js ${NODE_VERSION} did not run here or could not write ${OUTPUT}; on Linux it needs glibc and libatomic`,
);
// macOS runs no program whose signature does not fit. One without an identity is enough.
if (process.platform === 'darwin') run('codesign', ['--force', '--sign', '-', OUTPUT], 'codesign failed');
run(resolve(OUTPUT), ['--version'], `${OUTPUT} does not start`);
console.log(`wrote ${OUTPUT} (${Math.round(statSync(OUTPUT).size / 1e6)} MB)`);
