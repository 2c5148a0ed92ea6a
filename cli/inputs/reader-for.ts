import { statSync } from 'node:fs';
import { type ReaderThread, startReader } from '../../capture/threads/start-reader.ts';
import type { DecodingArguments, InputArguments } from '../options/groups.ts';
import { parseLimits } from '../options/quantities.ts';

/** From this size on, a thread repays its start. */
const THREADED_BYTES = 16 * 2 ** 20;

/** A thread for long files that will be read to their end. Ask early: it begins while the command's code loads. */
export function readerFor({
  files = [],
  raw,
  keylog,
  count,
  limit,
}: InputArguments & DecodingArguments & { count?: unknown }): ReaderThread | undefined {
  if (raw || keylog !== undefined || count !== undefined) return undefined;
  const paths = [...new Set(files)];
  const isLong = paths.reduce((sum, path) => sum + sizeOf(path), 0) >= THREADED_BYTES;
  if (!isLong || process.getBuiltinModule('node:os').availableParallelism() === 1) return undefined;
  return startReader(paths, parseLimits(limit));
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
