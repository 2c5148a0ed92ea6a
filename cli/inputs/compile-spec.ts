import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { parse, YAMLError } from 'yaml';
import type { CompiledSpec, TypeSpec } from '../../dissectors/kaitai/ksy.ts';
import { UsageError } from '../usage-error.ts';
import { readText } from './text-file.ts';

interface Compiler {
  compile(
    language: 'javascript',
    ksy: unknown,
    importer: { importYaml(name: string): Promise<unknown> },
    debug: true,
  ): Promise<Record<string, string>>;
}

/** It is under the GPL, so it is an optional package of its own and never part of our code. */
function loadCompiler(): Compiler {
  try {
    return createRequire(import.meta.url)('kaitai-struct-compiler') as Compiler;
  } catch {
    throw new UsageError('--spec needs the optional package kaitai-struct-compiler; install it beside gridtap');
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

/** Imports are looked for beside the description. */
export async function compileSpec(path: string): Promise<CompiledSpec> {
  const descriptions: [TypeSpec, ...TypeSpec[]] = [readDescription(path)];
  const compiler = loadCompiler();
  const importYaml = async (name: string): Promise<TypeSpec> => {
    descriptions.push(readDescription(join(dirname(path), `${name}.ksy`)));
    return descriptions.at(-1) as TypeSpec;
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
