import type { Worker } from 'node:worker_threads';

/** A thread that waits for `readInThread`. Until then it does not keep the process alive. */
export function startReader(): Worker {
  const threads = process.getBuiltinModule('node:worker_threads');
  const reader = new threads.Worker(new URL('./reader-thread.cjs', import.meta.url), {
    resourceLimits: { maxYoungGenerationSizeMb: 12 },
  });
  reader.unref();
  return reader;
}
