import { parse } from 'smol-toml';
import { SettingError } from '../engine/settings.ts';

/** The AES keys in the text of a Juno `keystore.toml`. No error quotes the text, which is secret. */
export function parseKeystore(text: string): Buffer[] {
  let keys: unknown;
  try {
    keys = parse(text).hexKeys;
  } catch (error) {
    const line = error instanceof Error && 'line' in error ? ` (line ${error.line})` : '';
    throw new SettingError(`it is not valid TOML${line}`);
  }
  if (!Array.isArray(keys) || keys.length === 0) throw new SettingError('it has no array named hexKeys');
  return keys.map((key: unknown, version) => {
    const hex = typeof key === 'string' ? key.trim() : '';
    if (/^(?:[0-9a-f]{16}){2,4}$/i.test(hex)) return Buffer.from(hex, 'hex');
    throw new SettingError(`hexKeys[${version}] is not 32, 48 or 64 hex digits`);
  });
}
