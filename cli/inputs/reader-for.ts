import { statSync } from 'node:fs';
import type { Worker } from 'node:worker_threads';
import { startReader } from '../../capture/threads/start-reader.ts';
import type { InputArguments } from '../options/groups.ts';

/** From this size on, a thread repays its start. */
const THREADED_BYTES = 16 * 2 ** 20;

/** A thread for long files that will be read to their end. Ask early: it starts while the command's code loads. */
export function readerFor({
  files = [],
  raw,
  keylog,
  count,
}: InputArguments & { count?: unknown }): Worker | undefined {
  if (raw || keylog !== undefined || count !== undefined) return undefined;
  const isLong = files.reduce((sum, path) => sum + sizeOf(path), 0) >= THREADED_BYTES;
  return isLong && process.getBuiltinModule('node:os').availableParallelism() > 1 ? startReader() : undefined;
}

/** NaN unless it is a regular file. What is wrong with it is said when it is opened. */
function sizeOf(path: string): number {
  try {
    const stats = statSync(path);
    return path !== '-' && stats.isFile() ? stats.size : Number.NaN;
  } catch {
    return Number.NaN;
  }
}
