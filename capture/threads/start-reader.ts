import { on } from 'node:events';
import type { Worker } from 'node:worker_threads';
import type { CaptureLimits } from '../limits.ts';
import type { PacketCensus } from '../network/census.ts';
import type { Batch } from './batch.ts';

export interface ReaderOptions {
  readonly paths: readonly string[];
  readonly limits: CaptureLimits;
  /** Memory that both threads see. */
  readonly shared: Int32Array;
}

/** One step of the reading thread. */
export interface ReaderUpdate {
  readonly batch: Batch;
  readonly census: PacketCensus;
  readonly bytesRead: number;
  readonly warning?: string;
  readonly failure?: string;
  readonly isLast?: true;
}

export interface ReaderThread extends Pick<ReaderOptions, 'shared'> {
  readonly worker: Worker;
  readonly updates: AsyncIterable<[ReaderUpdate]>;
}

/** It reads a few batches and then waits for `readInThread`. Until then it does not keep the process alive. */
export function startReader(paths: readonly string[], limits: CaptureLimits): ReaderThread {
  const threads = process.getBuiltinModule('node:worker_threads');
  const shared = new Int32Array(new SharedArrayBuffer(8));
  const worker = new threads.Worker(new URL('./reader-thread.cjs', import.meta.url), {
    workerData: { paths, limits, shared } satisfies ReaderOptions,
    resourceLimits: { maxYoungGenerationSizeMb: 12 },
  });
  const updates = on(worker, 'message') as AsyncIterable<[ReaderUpdate]>;
  worker.unref();
  return { worker, shared, updates };
}
