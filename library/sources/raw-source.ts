import type { Analyzer } from '../../analysis/analyzer.ts';
import type { Feeding, Pause, Source } from '../../analysis/source.ts';
import { CaptureError } from '../../capture/capture-error.ts';
import { gunzipIfNeeded } from '../../capture/gunzip.ts';
import type { Input } from '../../capture/input.ts';
import type { Role } from '../../dissectors/engine/protocol.ts';
import { ticking } from './ticking.ts';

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

  async *feed(analyzer: Analyzer, feeding: Feeding): AsyncGenerator<Pause> {
    const steps = this.read(analyzer, feeding);
    try {
      for await (const pause of this.live ? ticking(steps) : steps) {
        if (pause === 'tick') analyzer.tick(Date.now());
        yield pause;
      }
    } finally {
      analyzer.finish();
    }
  }

  private async *read(analyzer: Analyzer, { signal, warn }: Feeding): AsyncGenerator<Pause> {
    for (const input of this.inputs) {
      const stream = analyzer.openRaw(input.name, this.sender);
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
