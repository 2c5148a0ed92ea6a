import { setImmediate as nextTurn } from 'node:timers/promises';
import { CaptureError } from '../capture-error.ts';
import type { StreamSink } from '../stream.ts';
import { BatchPlayer } from './batch.ts';
import type { ReaderThread, ReaderUpdate } from './start-reader.ts';

/** Places in the memory that both threads see. */
export const SHARED = { batchesAhead: 0, stop: 1 } as const;

/** Feeds the byte streams of capture files to `sink`, and yields after each step. Throws a CaptureError. */
export async function* readInThread(
  { worker, shared, updates }: ReaderThread,
  sink: StreamSink,
  signal: AbortSignal,
): AsyncGenerator<ReaderUpdate> {
  worker.ref();
  const player = new BatchPlayer(sink);
  try {
    for await (const update of updates) {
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
