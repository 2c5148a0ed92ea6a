import type { TrafficRecord } from '../../records/record.ts';
import type { FaultHandler } from '../../records/record-fault.ts';
import { runSource, type Sink } from '../../records/run-source.ts';
import type { Source } from '../../records/sources/source.ts';
import { describeUnread, Tally } from '../../records/tally.ts';
import { counted, formatCount } from '../../records/text/quantities.ts';
import type { Setup } from '../options/setup.ts';
import { reportFault } from '../printing/output.ts';
import { RareWarnings } from '../printing/rare-warnings.ts';
import { ProgressBar, say, warn } from '../printing/stderr.ts';
import { interruptAfter } from './duration.ts';
import { HeapWatch } from './heap.ts';

const INTERRUPTED = 130;
/** After an interrupt, a reader that takes nothing for so long is not waited for. */
const BLOCKED_MS = 2000;

/** A command's run of a source, with its signals, progress bar, closing words and exit status. */
export class Run {
  interrupted = false;
  /** It may last for days: it keeps its heap small, says what is dropped, and does not flood stderr. */
  isUnattended = false;
  private readonly tally = new Tally();
  private pausedSince = Number.POSITIVE_INFINITY;

  constructor(
    readonly source: Source,
    private readonly setup: Setup,
    private readonly signals: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP'],
  ) {}

  /** A sink that draws on the terminal gets no progress bar, which would be in its way. */
  async into(sink: Sink & { readonly drawsOnTerminal?: boolean }, listener?: Sink): Promise<void> {
    const { source, tally, signals } = this;
    const stop = new AbortController();
    const cancelDuration = interruptAfter(this.setup.durationMs, source);
    const interrupt = (): void => {
      if (this.interrupted) process.exit(INTERRUPTED);
      this.interrupted = true;
      cancelDuration();
      stop.abort();
      const since = Date.now();
      setInterval(() => {
        if (Date.now() - Math.max(this.pausedSince, since) < BLOCKED_MS) return;
        warn('the output is blocked, so the last records are not written');
        process.exit(this.exitStatus(false));
      }, BLOCKED_MS / 4).unref();
    };
    for (const signal of signals) process.on(signal, interrupt);
    const heap = source.live && !this.isUnattended ? undefined : new HeapWatch();
    const rare = this.isUnattended ? new RareWarnings(source, warn) : undefined;
    const sumUp = rare?.start();
    const bar = sink.drawsOnTerminal ? undefined : new ProgressBar();
    const onPause = (): void => {
      this.pausedSince = Date.now();
    };
    const options = { ...this.setup, signal: stop.signal, listener, tally, warn: rare?.warn ?? warn, onPause };
    // An error's message may quote what was being read.
    const onFault: FaultHandler = this.setup.redactor
      ? (record, doing, error): TrafficRecord =>
          reportFault(record, doing, error instanceof Error ? error.name : 'Error')
      : reportFault;
    try {
      for await (const _ of runSource(source, sink, { ...options, onFault, omitsCutOff: true })) {
        this.pausedSince = Number.POSITIVE_INFINITY;
        bar?.draw(source.progress);
        heap?.check();
      }
    } finally {
      cancelDuration();
      bar?.erase();
      sumUp?.();
      for (const signal of signals) process.off(signal, interrupt);
    }
  }

  /** The closing count. */
  sayWhatPassed(): void {
    const { tally, source } = this;
    const filtered = this.setup.filter.passesAll ? '' : `; ${formatCount(tally.matched)} matched the filter`;
    const cut = tally.stoppedEarly ? '; stopped there' : '';
    const advice = this.setup.redactor ? '"keys" in place of "key"' : this.setup.filter.withBulk?.advice;
    const bulk =
      tally.passedOver > 0
        ? `; passed over ${counted(tally.passedOver, 'bulk message')} with that key, which ${advice} finds`
        : '';
    say(tally.describe(source.census) + filtered + bulk + cut);
    this.sayWhatIsMissing();
  }

  /** What could not be read, and the reason if there was nothing to show. `prefix` tells it from another run. */
  sayWhatIsMissing(prefix = ''): void {
    const { tally, source } = this;
    if (tally.messages === 0) {
      if (!tally.stoppedEarly) say(`gridtap: ${prefix}nothing was decoded: ${tally.explainNothing(source.census)}`);
      return;
    }
    for (const text of describeUnread(source.census)) warn(prefix + text);
    if (this.interrupted && !source.live) warn(`interrupted before the end of ${source.name}`);
    if (tally.matched === 0) warn(`${prefix}no record matches the filter`);
  }

  /** An interrupt is the normal end of a live source. */
  exitStatus(strict: boolean | undefined): number {
    if (this.interrupted && !this.source.live) return INTERRUPTED;
    return strict && this.tally.malformed > 0 ? 1 : 0;
  }
}
