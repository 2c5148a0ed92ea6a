import { execSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

const FOLDERS = [...JSON.parse(readFileSync('tsconfig.json', 'utf8')).include, 'specs'];
const SETTINGS = ['package.json', 'package-lock.json', 'tsconfig.json', 'node_modules/.package-lock.json'];
const [BUILT_FIRST, BUILT_LAST] = ['dist/index.js', 'dist/THIRD-PARTY-LICENSES'];

/** Unlike the time of modification, this cannot be set back. A folder's moves when a file leaves it. */
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.ctimeMs ?? Number.POSITIVE_INFINITY;

function isCurrent() {
  if (!existsSync(BUILT_FIRST) || !existsSync(BUILT_LAST)) return false;
  const builtAt = statSync(BUILT_FIRST).mtimeMs;
  const within = (folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
  return [...SETTINGS, ...FOLDERS, ...FOLDERS.flatMap(within)].every((path) => changedAt(path) < builtAt);
}

/** Many tests run the built command, which must be that of the present source. */
export default function build() {
  if (!isCurrent()) execSync('npm run --silent build', { stdio: 'inherit' });
}
