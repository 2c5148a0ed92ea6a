import { existsSync, readFileSync } from 'node:fs';
import type { Protocol } from '../../dissectors/engine/protocol.ts';
import { SettingError } from '../../dissectors/engine/settings.ts';
import type { CompiledSpec } from '../../dissectors/kaitai/ksy.ts';
import { SpecParser } from '../../dissectors/kaitai/parser.ts';
import { specProtocol } from '../../dissectors/kaitai/spec-protocol.ts';
import { UsageError } from '../usage-error.ts';

/** The protocol that a user's description defines. */
export async function loadSpec(path: string): Promise<{ compiled: CompiledSpec; protocol: Protocol }> {
  const compiled = await (await import('./compile-spec.ts')).compileSpec(path);
  try {
    return { compiled, protocol: specProtocol(new SpecParser(compiled)) };
  } catch (error) {
    throw error instanceof SettingError ? new UsageError(`${path}: ${error.message}`) : error;
  }
}

/** One of `specs/`, as the build compiled it. */
export function loadOwnSpec(protocol: string): SpecParser | undefined {
  const file = new URL(`./specs/${protocol}.json`, import.meta.url);
  return existsSync(file) ? new SpecParser(JSON.parse(readFileSync(file, 'utf8')) as CompiledSpec) : undefined;
}
