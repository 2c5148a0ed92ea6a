import type { Analyzer } from '../../analysis/analyzer.ts';
import type { Feeding, Pause } from '../../analysis/source.ts';
import { readInThread } from '../../capture/threads/read-in-thread.ts';
import { CaptureSource } from './capture-source.ts';

/** Regular files, read by a thread of their own. It reads a little ahead, so it stops later than it is asked to. */
export class ThreadedSource extends CaptureSource {
  override async *feed(analyzer: Analyzer, { signal, warn }: Feeding): AsyncGenerator<Pause> {
    const paths = this.inputs.map(({ name }) => name);
    try {
      for await (const { census, bytesRead, warning } of readInThread(paths, this.limits, analyzer, signal)) {
        this.census = census;
        this.bytesRead = bytesRead;
        if (warning !== undefined) warn(warning);
        yield 'read';
      }
    } finally {
      analyzer.finish();
    }
  }
}
