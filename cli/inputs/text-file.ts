import { readFileSync } from 'node:fs';
import { causeOf } from '../../capture/capture-error.ts';
import { UsageError } from '../usage-error.ts';

/** All that this run has read or was given to read, with `-` for stdin, so that no output can take its place. */
export const namedInputs = new Set<string>();

function readBytes(path: string): Buffer {
  namedInputs.add(path === '-' ? './-' : path);
  try {
    return readFileSync(path);
  } catch (error) {
    throw new UsageError(`cannot open ${path}: ${causeOf(error)}`);
  }
}

/** UTF-8 or UTF-16, with or without a byte-order mark, and any line ending. */
function decodeText(bytes: Buffer): string {
  const head = bytes.subarray(0, 4096);
  const zerosAt = (parity: number): boolean =>
    head.filter((byte, i) => byte === 0 && i % 2 === parity).length > head.length / 8;
  const littleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || (zerosAt(1) && !zerosAt(0));
  const bigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || (zerosAt(0) && !zerosAt(1));
  const units = (): Buffer => Buffer.from(bytes.subarray(0, bytes.length & ~1));
  const text = bigEndian
    ? units().swap16().toString('utf16le')
    : littleEndian
      ? units().toString('utf16le')
      : bytes.toString();
  return text.replace(/^\ufeff+/, '').replace(/\r+\n|\r/g, '\n');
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
