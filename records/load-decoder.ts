import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { SettingError, type Settings } from '../dissectors/engine/settings.ts';

type Decoder = NonNullable<Settings['decoder']>;

/** The function that a user's module exports, as ESM or CommonJS. Throws a SettingError. */
export function loadDecoder(path: string): Decoder {
  let exported: unknown;
  try {
    exported = createRequire(resolve(path))(resolve(path));
  } catch (error) {
    const [reason] = `${error instanceof Error ? error.message : error}`.split('\n');
    throw new SettingError(`cannot load the decoder ${path}: ${reason}`);
  }
  const { default: standard, decode } = Object(exported);
  const decoder = [exported, standard, decode].find((it) => typeof it === 'function');
  if (!decoder) throw new SettingError(`${path} must export a function: export default (bytes, type, target) => value`);
  return decoder;
}
