import { once } from 'node:events';
import { Readable } from 'node:stream';
import { CaptureError, causeOf } from '../../capture/capture-error.ts';
import { fileInput, type Input } from '../../capture/input/input.ts';

const NAME = 'the input';
/** Bytes in memory are decoded in slices, so that only the records of one slice wait at a time. */
const SLICE_SIZE = 2 ** 16;

export function inputOf(source: string | Uint8Array | AsyncIterable<Uint8Array>): Input {
  if (typeof source === 'string') return fileInput(source);
  return {
    name: NAME,
    async *open(signal?: AbortSignal): AsyncGenerator<Buffer> {
      try {
        // Copies, because records point into their chunk and the caller may fill it again.
        for await (const chunk of source instanceof Uint8Array ? [source] : untilAborted(source, signal))
          for (let at = 0; at < chunk.length; at += SLICE_SIZE) yield Buffer.from(chunk.subarray(at, at + SLICE_SIZE));
      } catch (error) {
        throw new CaptureError(`cannot read ${NAME}: ${causeOf(error)}`);
      }
    },
  };
}

/** An iterator that waits for its next chunk cannot be closed, so that is not waited for. */
async function* untilAborted(source: AsyncIterable<Uint8Array>, signal?: AbortSignal): AsyncGenerator<Uint8Array> {
  const chunks = source[Symbol.asyncIterator]();
  let stop = (): void => {};
  if (signal) void once(signal, 'abort').then(() => stop());
  try {
    while (!signal?.aborted) {
      const next = await new Promise<IteratorResult<Uint8Array>>((resolve, reject) => {
        stop = (): void => resolve({ done: true, value: undefined });
        chunks.next().then(resolve, reject);
      });
      if (next.done) return;
      yield next.value;
    }
  } finally {
    if (source instanceof Readable) source.destroy();
    chunks.return?.().catch(() => {});
  }
}
