import { statSync } from 'node:fs';
import { type ReaderThread, startReader } from '../../capture/threads/start-reader.ts';
import type { Limits } from '../../records/limits.ts';
import type { DecodingArguments, InputArguments } from '../options/groups.ts';
import { parseLimits } from '../options/limits.ts';

/** From this size on, a thread repays its start. */
const THREADED_BYTES = 16 * 2 ** 20;

export interface ResolvedInput {
  readonly paths: readonly string[];
  readonly limits: Limits;
  readonly reader?: ReaderThread;
}

export function resolveInput({ files = [], limit }: InputArguments & DecodingArguments): ResolvedInput {
  return { paths: [...new Set(files)], limits: parseLimits(limit) };
}

/** Adds a thread for long files that will be read to their end. Call it early: it reads while the command's code loads. */
export function readAhead(args: InputArguments & DecodingArguments & { count?: unknown }): ResolvedInput {
  const input = resolveInput(args);
  if (args.raw || args.keylog !== undefined || args.count !== undefined) return input;
  const isLong = input.paths.reduce((sum, path) => sum + sizeOf(path), 0) >= THREADED_BYTES;
  if (!isLong || process.getBuiltinModule('node:os').availableParallelism() === 1) return input;
  return { ...input, reader: startReader(input.paths, input.limits) };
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
