import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname } from 'node:path';
import { causeOf } from '../../capture/capture-error.ts';
import { pluginPath, pluginText } from '../../output/wireshark/plugin.ts';
import { print } from '../printing/output.ts';
import { guardOutputs } from '../printing/output-guard.ts';
import { UsageError } from '../usage-error.ts';

export async function wiresharkPlugin({ install }: { readonly install?: boolean }): Promise<number> {
  guardOutputs({});
  // The build puts the Lua beside the bundle.
  const text = pluginText(readFileSync(new URL('plugin.lua', import.meta.url), 'utf8'));
  if (!install) {
    await print(() => text);
    return 0;
  }
  const path = pluginPath(process.platform, homedir(), process.env);
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  } catch (error) {
    throw new UsageError(`cannot write ${path}: ${causeOf(error)}`);
  }
  await print(() => `wrote ${path}; Wireshark loads it at its next start\n`);
  return 0;
}
