import { existsSync } from 'node:fs';
import type { Protocol } from '../../dissectors/engine/protocol.ts';
import { SettingError } from '../../dissectors/engine/settings.ts';
import type { CompiledSpec } from '../../dissectors/kaitai/ksy.ts';
import { SpecParser } from '../../dissectors/kaitai/parser.ts';
import { specProtocol } from '../../dissectors/kaitai/spec-protocol.ts';
import { UsageError } from '../usage-error.ts';

interface LoadedSpec {
  readonly path: string;
  readonly compiled: CompiledSpec;
  readonly protocol: Protocol;
}

/** The protocols that a user's descriptions define. */
export async function loadSpecs(
  paths: readonly string[],
  importFolders: readonly string[] = [],
): Promise<LoadedSpec[]> {
  const missing = importFolders.find((folder) => !existsSync(`${folder}/`));
  if (missing !== undefined) throw new UsageError(`--spec-path ${missing}: there is no such folder`);
  const loaded: LoadedSpec[] = [];
  for (const path of new Set(paths)) {
    const spec = await loadSpec(path, importFolders);
    const twin = loaded.find(({ protocol }) => protocol.name === spec.protocol.name);
    if (twin)
      throw new UsageError(
        `--spec ${twin.path} and ${path} both have the id "${spec.protocol.name}"; change one meta/id`,
      );
    loaded.push(spec);
  }
  return loaded;
}

async function loadSpec(path: string, importFolders: readonly string[]): Promise<LoadedSpec> {
  const compiled = await (await import('./compile-spec.ts')).compileSpec(path, importFolders);
  try {
    return { path, compiled, protocol: specProtocol(new SpecParser(compiled)) };
  } catch (error) {
    throw error instanceof SettingError ? new UsageError(`${path}: ${error.message}`) : error;
  }
}
