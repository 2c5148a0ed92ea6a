import { RecordPipeline, type RecordSink } from '../../records/pipeline.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Pause, Source } from '../../records/sources/source.ts';
import { describeUnread, Tally } from '../../records/tally.ts';
import { formatCount } from '../../records/text/quantities.ts';
import type { Setup } from '../options/setup.ts';
import { ProgressBar, say, warn } from '../printing/stderr.ts';
import { HeapWatch } from './heap.ts';
import { reportFault } from './record-fault.ts';

const INTERRUPTED = 130;
/** After an interrupt, a reader that takes nothing for so long is not waited for. */
const BLOCKED_MS = 2000;

/** Takes the records that pass the filter. */
export interface Consumer extends RecordSink {
  readonly needsTree?: boolean;
  /** It shows the values of fields, but not what they mean. */
  readonly ignoresMeanings?: boolean | undefined;
  /** It wants no more. */
  readonly done?: boolean;
  /** Its output is on the terminal, where a progress bar would be in the way. */
  readonly drawsOnTerminal?: boolean;
  /** Hears of the records that do not pass. */
  filteredOut?(record: TrafficRecord): void;
  /** The source waits until this settles. */
  pause?(pause: Pause): Promise<void>;
  /** Called even if the source fails, so that nothing that was read is lost. */
  end?(isComplete: boolean): Promise<void>;
}

function hand(consumer: Consumer, record: TrafficRecord, passes: boolean): void {
  try {
    if (passes) consumer.record(record);
    else consumer.filteredOut?.(record);
  } catch (error) {
    const notice = reportFault(record, 'counting', error);
    if (passes) consumer.record(notice);
  }
}

/** An unanswered request or half a message, whose rest may be in the part of a file that was not read. */
function tellsOfTheEnd({ kind, connection }: TrafficRecord): boolean {
  return kind === 'notice' && connection.ending?.reason === 'input-ended';
}

/** One pass over a source, until it ends, the consumer is done, or the user interrupts. */
export class Run {
  readonly tally = new Tally();
  interrupted = false;
  private matched = 0;
  private stoppedEarly = false;
  private pausedSince = Number.POSITIVE_INFINITY;

  constructor(
    private readonly source: Source,
    private readonly setup: Setup,
    private readonly signals: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP'],
  ) {}

  /** `listener` gets the same records, but has no say in the run. */
  async into(consumer: Consumer, listener?: Consumer): Promise<void> {
    const { source, tally, signals } = this;
    const { settings, filter } = this.setup;
    const stop = new AbortController();
    const pipeline = new RecordPipeline(
      {
        ...settings,
        eagerTrees: consumer.needsTree && filter.passesAll,
        withoutMeanings: consumer.ignoresMeanings && filter.passesAll,
      },
      {
        record: (found) => {
          if (this.stoppedEarly || (this.interrupted && !source.live && tellsOfTheEnd(found))) return;
          let record = found;
          let passes = true;
          try {
            source.inspect?.(record, warn);
            tally.record(record);
            passes = filter.matches(record);
          } catch (error) {
            // Nobody knows whether it would have passed, so its notice does.
            record = reportFault(found, 'filtering', error);
          }
          if (passes) this.matched++;
          hand(consumer, record, passes);
          if (listener !== undefined) hand(listener, record, passes);
          if (consumer.done) this.stopEarly(stop);
        },
        connectionEnded(connection): void {
          tally.connectionEnded(connection);
          consumer.connectionEnded?.(connection);
          listener?.connectionEnded?.(connection);
        },
      },
    );
    const interrupt = (): void => {
      if (this.interrupted) process.exit(INTERRUPTED);
      this.interrupted = true;
      stop.abort();
      const since = Date.now();
      setInterval(() => {
        if (Date.now() - Math.max(this.pausedSince, since) < BLOCKED_MS) return;
        warn('the output is blocked, so the last records are not written');
        process.exit(this.exitStatus(false));
      }, BLOCKED_MS / 4).unref();
    };
    for (const signal of signals) process.on(signal, interrupt);
    const heap = source.live ? undefined : new HeapWatch();
    const bar = consumer.drawsOnTerminal ? undefined : new ProgressBar();
    let isComplete = false;
    try {
      for await (const pause of source.feed(pipeline, { signal: stop.signal, warn })) {
        this.pausedSince = Date.now();
        await consumer.pause?.(pause);
        this.pausedSince = Number.POSITIVE_INFINITY;
        if (consumer.done) this.stopEarly(stop);
        bar?.draw(source.progress);
        heap?.check();
      }
      isComplete = source.live || !this.interrupted;
    } finally {
      bar?.erase();
      try {
        await consumer.end?.(isComplete);
      } finally {
        for (const signal of signals) process.off(signal, interrupt);
      }
    }
  }

  /** The closing count. */
  sayWhatPassed(): void {
    const { tally, source, matched } = this;
    const filtered = this.setup.filter.passesAll ? '' : `; ${formatCount(matched)} matched the filter`;
    const cut = this.stoppedEarly ? '; stopped there' : '';
    say(tally.describe(source.census) + filtered + cut);
    this.sayWhatIsMissing();
  }

  /** What could not be read, and the reason if there was nothing to show. */
  sayWhatIsMissing(): void {
    const { tally, source } = this;
    if (tally.messages === 0) {
      if (!this.stoppedEarly) say(`gridtap: nothing was decoded: ${tally.explainNothing(source.census)}`);
      return;
    }
    for (const text of describeUnread(source.census)) warn(text);
    if (this.interrupted && !source.live) warn(`interrupted before the end of ${source.name}`);
    if (this.matched === 0) warn('no record matches the filter');
  }

  /** An interrupt is the normal end of a live source. */
  exitStatus(strict: boolean | undefined): number {
    if (this.interrupted && !this.source.live) return INTERRUPTED;
    return strict && this.tally.malformed > 0 ? 1 : 0;
  }

  private stopEarly(stop: AbortController): void {
    this.stoppedEarly = true;
    stop.abort();
  }
}
