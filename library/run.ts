import type { Redactor } from '../output/redact/redactor.ts';
import type { Filter } from '../records/filter/filter.ts';
import { runSource, type Sink } from '../records/run-source.ts';
import type { Source } from '../records/sources/source.ts';
import type { PipelineSettings } from '../records/streams/shared-state.ts';
import { describeUnread, Tally } from '../records/tally.ts';
import type { Options } from './api.ts';
import { withLessons } from './inputs.ts';
import { filterOf, redactorOf, settingsOf, warnerOf } from './settings.ts';
import type { SourceRun } from './work/analysis.ts';

/** What the options come to. */
export interface Setup {
  readonly settings: PipelineSettings;
  readonly filter: Filter;
  readonly redactor: Redactor | undefined;
  readonly signal: AbortSignal | undefined;
  warn(text: string): void;
}

export async function setUp(options: Options): Promise<Setup> {
  const warn = warnerOf(options);
  const redactor = redactorOf(options);
  const given = settingsOf(options, redactor);
  // A setting that a protocol refuses is better refused now than at its first message.
  if (given.igniteVersion ?? given.replyTo) for (const protocol of given.protocols) protocol.dissector(given);
  const filter = filterOf(options);
  return { settings: await withLessons(given, options), filter, redactor, signal: options.signal, warn };
}

/** The library's run of a source, which leaves the process alone. */
export class Run implements SourceRun {
  interrupted = false;
  private readonly tally = new Tally();

  constructor(
    readonly source: Source,
    private readonly setup: Setup,
  ) {}

  /** Yields whenever the source pauses. */
  async *steps(sink: Sink): AsyncGenerator<unknown> {
    yield* runSource(this.source, sink, { ...this.setup, tally: this.tally, omitsCutOff: true });
    this.interrupted = this.setup.signal?.aborted ?? false;
  }

  async into(sink: Sink): Promise<void> {
    for await (const _ of this.steps(sink));
  }

  /** What could not be read, and the reason if there was nothing to count. `prefix` tells it from another run. */
  warnOfWhatIsMissing(prefix = ''): void {
    const { tally, source } = this;
    const { warn } = this.setup;
    if (this.interrupted && !source.live) warn(`interrupted before the end of ${source.name}`);
    else if (tally.messages === 0) warn(`${prefix}nothing was decoded: ${tally.explainNothing(source.census)}`);
    if (tally.messages === 0) return;
    for (const text of describeUnread(source.census)) warn(prefix + text);
    if (tally.matched === 0) warn(`${prefix}no record matches the filter`);
  }
}
