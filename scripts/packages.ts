/** Which packages go into a build, and their licences. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative, resolve } from 'node:path';
import manifest from '../package.json' with { type: 'json' };

interface Manifest {
  readonly name: string;
  readonly version: string;
  readonly dependencies?: Readonly<Record<string, string>>;
}

/** Every run loads these, and bundled they load several times faster. */
const BUNDLED = ['yargs', 'get-east-asian-width'];
/** These stay packages, which the bundles load when they need them. */
export const UNBUNDLED = Object.keys(manifest.dependencies).filter((name) => !BUNDLED.includes(name));
/** The Kaitai compiler is under the GPL, and goes into nothing that we build. */
export const OPTIONAL = Object.keys(manifest.optionalDependencies);

const manifestOf = (folder: string): Manifest => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

/** The folders of these packages and of all that they depend on. */
export function foldersOf(names: readonly string[], importer = '.', found = new Set<string>()): Set<string> {
  for (const name of names) {
    const places = createRequire(resolve(importer, 'package.json')).resolve.paths(`${name}/package.json`) ?? [];
    const folder = places.map((place) => relative('.', join(place, name))).find((path) => existsSync(path));
    if (folder === undefined) throw new Error(`the package ${name} is not installed; run npm ci`);
    if (!found.has(folder)) foldersOf(Object.keys(manifestOf(folder).dependencies ?? {}), folder, found.add(folder));
  }
  return found;
}

export function licenceOf(folder: string): string {
  const { name, version } = manifestOf(folder);
  const files = readdirSync(folder).filter((file) => /^(?:licen[sc]e|notice)/i.test(file));
  if (files.length === 0) throw new Error(`${folder} has no licence file`);
  return [`${name} ${version}\n`, ...files.map((file) => readFileSync(join(folder, file), 'utf8'))].join('\n');
}

/** Each begins with a rule, so that such texts can be put one after another. */
export const ruled = (notices: readonly string[]): string =>
  notices.map((notice) => `\n${'-'.repeat(80)}\n\n${notice}`).join('');
