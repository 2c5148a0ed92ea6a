import { Readable } from 'node:stream';
import { SettingError } from '../dissectors/engine/settings.ts';
import { PROTOCOLS } from '../dissectors/registry.ts';
import type { Redactor } from '../output/redact/redactor.ts';
import { compileFilter, type Filter } from '../records/filter/filter.ts';
import { Vocabulary } from '../records/filter/vocabulary.ts';
import { learnFrom } from '../records/learn.ts';
import { runSource, type Sink } from '../records/run-source.ts';
import { inputOf } from '../records/sources/byte-input.ts';
import { CaptureSource } from '../records/sources/capture-source.ts';
import type { Source } from '../records/sources/source.ts';
import type { PipelineSettings } from '../records/streams/shared-state.ts';
import { describeUnread, Tally } from '../records/tally.ts';
import type { ByteSource, Captures, Options } from './api.ts';
import { keyLogOf, redactorOf, settingsOf } from './settings.ts';
import type { SourceRun } from './work/analysis.ts';

/** What the options come to. */
interface Setup {
  readonly settings: PipelineSettings;
  readonly filter: Filter;
  readonly redactor: Redactor | undefined;
  readonly signal: AbortSignal | undefined;
  warn(text: string): void;
}

export async function setUp(options: Options): Promise<Setup> {
  const { signal, learn = [] } = options;
  const warn = (text: string): void => options.onWarning?.(text);
  const redactor = redactorOf(options);
  const given = settingsOf(options, redactor);
  // A setting that a protocol refuses is better refused now than at its first message.
  if (given.igniteVersion ?? given.replyTo) for (const protocol of given.protocols) protocol.dissector(given);
  const filter = compileFilter(options.filter ?? '', new Vocabulary(PROTOCOLS));
  const teachers = learn.map((it) => openCaptures(it, given, options));
  return {
    settings: { ...given, lessons: await learnFrom(teachers, given, warn, signal) },
    filter,
    redactor,
    signal,
    warn,
  };
}

/** A stream that fails before its turn would end the process. Its error is thrown when it is read. */
export function holdErrors(inputs: readonly unknown[], { learn = [] }: Options): void {
  for (const input of [...inputs.flat(), ...learn]) if (input instanceof Readable) input.on('error', () => {});
}

export function openCaptures(captures: Captures, { limits }: PipelineSettings, options: Options): Source {
  const all: readonly ByteSource[] = Array.isArray(captures) ? [...new Set(captures)] : [captures];
  if (all.length === 0) throw new SettingError('the list of captures is empty');
  const inputs = all.map((it) => {
    // Bytes in memory can be read again, as a file can.
    if (it instanceof Uint8Array) return { ...inputOf(it), size: it.length };
    if (typeof it === 'string') return inputOf(it === '-' ? './-' : it);
    if (it?.[Symbol.asyncIterator]) return inputOf(it);
    throw new SettingError('a capture is a path, a Uint8Array, or an async iterable of Uint8Array chunks');
  });
  return new CaptureSource(inputs, limits, keyLogOf(options));
}

/** An option that is a whole number, or is left out. */
export function wholeNumber(name: string, value: number | undefined, most: number, least = 1): number | undefined {
  if (value === undefined || (Number.isInteger(value) && value >= least && value <= most)) return value;
  throw new SettingError(
    `the option "${name}" takes a whole number from ${least} to ${most}, not ${JSON.stringify(value)}`,
  );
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
