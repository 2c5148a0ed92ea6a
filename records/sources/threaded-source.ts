import type { Input } from '../../capture/input/input.ts';
import type { CaptureLimits } from '../../capture/limits.ts';
import { readInThread } from '../../capture/threads/read-in-thread.ts';
import type { ReaderThread } from '../../capture/threads/start-reader.ts';
import type { RecordPipeline } from '../pipeline.ts';
import { CaptureSource } from './capture-source.ts';
import type { FeedContext, Pause } from './source.ts';

/** Regular files, read by a thread of their own. It reads a little ahead, so it stops later than it is asked to. */
export class ThreadedSource extends CaptureSource {
  constructor(
    inputs: readonly Input[],
    limits: CaptureLimits,
    private readonly reader: ReaderThread,
  ) {
    super(inputs, limits);
  }

  override async *feed(pipeline: RecordPipeline, { signal, warn }: FeedContext): AsyncGenerator<Pause> {
    if (this.observer) throw new Error('packets that are read in another thread cannot be observed');
    for await (const { census, bytesRead, warning } of readInThread(this.reader, pipeline, signal)) {
      this.census = census;
      this.bytesRead = bytesRead;
      if (warning !== undefined) warn(warning);
      yield 'read';
    }
  }
}
