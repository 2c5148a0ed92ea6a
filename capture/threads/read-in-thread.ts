import { on } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Worker } from 'node:worker_threads';
import { CaptureError } from '../capture-error.ts';
import type { CaptureLimits } from '../limits.ts';
import type { PacketCensus } from '../network/census.ts';
import type { StreamSink } from '../stream.ts';
import { type Batch, BatchPlayer } from './batch.ts';

/** Places in the memory that both threads see. */
export const SHARED = { batchesAhead: 0, stop: 1 } as const;

export interface ReaderOptions {
  readonly paths: readonly string[];
  readonly limits: CaptureLimits;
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

/** Feeds the byte streams of capture files to `sink`, and yields after each step. Throws a CaptureError. */
export async function* readInThread(
  worker: Worker,
  paths: readonly string[],
  limits: CaptureLimits,
  sink: StreamSink,
  signal: AbortSignal,
): AsyncGenerator<ReaderUpdate> {
  const shared = new Int32Array(new SharedArrayBuffer(8));
  worker.ref();
  worker.postMessage({ paths, limits, shared } satisfies ReaderOptions);
  const player = new BatchPlayer(sink);
  try {
    for await (const [update] of on(worker, 'message') as AsyncIterable<[ReaderUpdate]>) {
      if (signal.aborted) Atomics.store(shared, SHARED.stop, 1);
      Atomics.sub(shared, SHARED.batchesAhead, 1);
      Atomics.notify(shared, SHARED.batchesAhead);
      player.play(update.batch);
      yield update;
      if (update.failure !== undefined) throw new CaptureError(update.failure);
      if (update.isLast) return;
      // A port that always has another message keeps signals and timers waiting, for a thousand messages.
      await nextTurn();
    }
  } finally {
    void worker.terminate();
  }
}
