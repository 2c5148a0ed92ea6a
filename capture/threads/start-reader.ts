import { on } from 'node:events';
import type { MessagePort, Worker } from 'node:worker_threads';
import type { CaptureLimits } from '../limits.ts';
import type { PacketCensus } from '../network/census.ts';
import type { Batch } from './batch.ts';

export interface ReaderOptions {
  readonly paths: readonly string[];
  readonly limits: CaptureLimits;
  /** Memory that both threads see. */
  readonly shared: Int32Array;
  /** For the updates. The thread's own port only says that there is one. */
  readonly port: MessagePort;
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
  readonly updates: AsyncIterable<ReaderUpdate>;
}

/** It reads a few batches and then waits for `readInThread`. Until then it does not keep the process alive. */
export function startReader(paths: readonly string[], limits: CaptureLimits): ReaderThread {
  const threads = process.getBuiltinModule('node:worker_threads');
  const shared = new Int32Array(new SharedArrayBuffer(8));
  const { port1, port2 } = new threads.MessageChannel();
  const worker = new threads.Worker(new URL('./reader-thread.cjs', import.meta.url), {
    workerData: { paths, limits, shared, port: port2 } satisfies ReaderOptions,
    transferList: [port2],
    resourceLimits: { maxYoungGenerationSizeMb: 12 },
  });
  const announcements = on(worker, 'message');
  worker.unref();
  // Each is taken when its turn has come. One that waited on our heap would grow old there, and be freed late.
  async function* updates(): AsyncGenerator<ReaderUpdate> {
    for await (const _ of announcements) yield threads.receiveMessageOnPort(port1)?.message;
  }
  return { worker, shared, updates: updates() };
}
