import { readFileSync } from 'node:fs';
import { causeOf } from '../../capture/capture-error.ts';
import { decodeText } from '../../records/text/decode-text.ts';
import { UsageError } from '../usage-error.ts';

/** All that this run has read or was given to read, with `-` for stdin, so that no output can take its place. */
export const namedInputs = new Set<string>();

export function readBytes(path: string): Buffer {
  namedInputs.add(path === '-' ? './-' : path);
  try {
    return readFileSync(path);
  } catch (error) {
    throw new UsageError(`cannot open ${path}: ${causeOf(error)}`);
  }
}

export function readText(path: string): string {
  return decodeText(readBytes(path));
}

/** As `readText`, with `-` for stdin. */
export async function readTextInput(path: string): Promise<string> {
  if (path !== '-') return readText(path);
  namedInputs.add(path);
  return decodeText(Buffer.concat(await process.stdin.toArray()));
}
