import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { parse, YAMLError } from 'yaml';
import type { CompiledSpec, TypeSpec } from '../../dissectors/kaitai/ksy.ts';
import { UsageError } from '../usage-error.ts';
import { readText } from './text-file.ts';

interface Compiler {
  compile(
    language: 'javascript',
    ksy: unknown,
    importer: { importYaml(name: string, mode: 'abs' | 'rel'): Promise<unknown> },
    debug: true,
  ): Promise<Record<string, string>>;
}

const COMPILER = 'kaitai-struct-compiler';

/** It is under the GPL, so it is an optional package of its own and never part of our code or of the executable. */
function loadCompiler(): Compiler {
  try {
    return createRequire(import.meta.url)(COMPILER) as Compiler;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND')
      throw new UsageError(`cannot load the package ${COMPILER}: ${error}`);
    throw new UsageError(
      `--spec needs the package ${COMPILER}, which is under the GPL and so not part of gridtap; ` +
        `run "npm install --prefix FOLDER ${COMPILER}@0.11" and set NODE_PATH=FOLDER/node_modules`,
    );
  }
}

function readDescription(path: string): TypeSpec {
  try {
    const description: unknown = parse(readText(path));
    if (typeof description === 'object' && description !== null) return description;
  } catch (error) {
    if (!(error instanceof YAMLError)) throw error;
    throw new UsageError(`${path} is not valid YAML: ${error.message.trim()}`);
  }
  throw new UsageError(`${path} is not a Kaitai Struct description: it needs the keys meta and seq`);
}

function foldersAbove(path: string): string[] {
  const folder = dirname(path);
  return folder === path ? [] : [folder, ...foldersAbove(folder)];
}

/** An absolute import begins at the root of a library of descriptions, which is usually a folder above the importer. */
function findAbsoluteImport(name: string, importer: string, importFolders: readonly string[]): string {
  const found = [...importFolders, ...foldersAbove(resolve(importer))]
    .map((folder) => join(folder, `${name}.ksy`))
    .find((candidate) => existsSync(candidate));
  if (found !== undefined) return found;
  throw new UsageError(`cannot find the import /${name}; give --spec-path the folder that holds ${name}.ksy`);
}

export async function compileSpec(path: string, importFolders: readonly string[] = []): Promise<CompiledSpec> {
  const descriptions: [TypeSpec, ...TypeSpec[]] = [readDescription(path)];
  const compiler = loadCompiler();
  const importYaml = async (name: string, mode: 'abs' | 'rel'): Promise<TypeSpec> => {
    const imported = readDescription(
      mode === 'abs' ? findAbsoluteImport(name, path, importFolders) : join(dirname(path), `${name}.ksy`),
    );
    // Imports may form a cycle, or reach one file by two ways.
    if (!descriptions.some(({ meta }) => meta?.id === imported.meta?.id)) descriptions.push(imported);
    return imported;
  };
  try {
    return { descriptions, modules: await compiler.compile('javascript', descriptions[0], { importYaml }, true) };
  } catch (error) {
    const message = `${(error as { message?: unknown }).message ?? error}`
      .replace(/^\(main\): /gm, '')
      .replace(/:\n\t/g, ': ');
    throw new UsageError(`${path}: ${message.trim()}`);
  }
}
