import { CaptureError } from '../../capture/capture-error.ts';
import { gunzipIfNeeded } from '../../capture/input/gunzip.ts';
import type { Input } from '../../capture/input/input.ts';
import type { Role } from '../../dissectors/engine/frame.ts';
import type { RecordPipeline } from '../pipeline.ts';
import type { FeedContext, Pause, Source } from './source.ts';
import { withTimerTicks } from './timer-ticks.ts';

/** The bare bytes of messages. Each input is a connection of its own. */
export class RawSource implements Source {
  readonly name: string;
  readonly live: boolean;

  constructor(
    private readonly inputs: readonly Input[],
    private readonly sender?: Role,
  ) {
    this.name = inputs.map(({ name }) => name).join(', ');
    this.live = inputs.some(({ size }) => size === undefined);
  }

  feed(pipeline: RecordPipeline, context: FeedContext): AsyncGenerator<Pause> {
    const steps = this.read(pipeline, context);
    return this.live ? withTimerTicks(steps) : steps;
  }

  private async *read(pipeline: RecordPipeline, { signal, warn }: FeedContext): AsyncGenerator<Pause> {
    for (const input of this.inputs) {
      const stream = pipeline.openRaw(input.name, this.sender);
      let size = 0;
      for await (const chunk of gunzipIfNeeded(input.open(signal), (text) => warn(`${input.name}: ${text}`))) {
        size += chunk.length;
        stream.push(chunk);
        yield 'read';
      }
      stream.finish();
      if (signal.aborted) return;
      if (size === 0) throw new CaptureError(`${input.name} is empty`);
    }
  }
}
