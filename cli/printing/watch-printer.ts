import { type Interval, Intervals } from '../../analysis/watch/intervals.ts';
import type { OpenIncident } from '../../analysis/watch/watcher.ts';
import { paintSpans } from '../../output/text/colour.ts';
import { stringify } from '../../output/text/json-values.ts';
import { type FindingEvent, findingEvent } from '../../output/watch/finding-events.ts';
import { intervalEvent } from '../../output/watch/interval-events.ts';
import type { IntervalEvent } from '../../output/watch/interval-types.ts';
import { findingLine, intervalLine } from '../../output/watch/lines.ts';
import { OUTPUT_FAILED } from '../inputs/open-tap.ts';
import { CONTROL_GOES_ON, TERMINAL_GONE } from '../process/keep-relaying.ts';
import { MOST_UNREAD_BYTES, Output } from './output.ts';
import { warn } from './stderr.ts';
import type { Display, Watch } from './watch-display.ts';

/** Beyond so many in a row, silent intervals that pass at one stroke share a line. */
const MOST_SILENT_LINES = 6;

/** Writes a line for each interval, and for each finding as it opens and closes. */
export class WatchPrinter implements Display {
  private readonly output = new Output();
  readonly drawsOnTerminal = this.output.isTerminal;
  readonly intervals: Intervals;
  private isLost = false;
  private silentLines = 0;
  private held: { readonly interval: Interval; readonly openFindings: number } | undefined;

  constructor(
    private readonly watch: Watch,
    private readonly isJson: boolean,
  ) {
    const { monitor, source, seconds } = watch;
    this.intervals = new Intervals(seconds, source, (interval) => this.tellInterval(interval));
    monitor.add(this.intervals);
    monitor.add({
      opened: (open, now) => this.tellFinding('opened', open, now),
      closed: (open, now) => this.tellFinding('closed', open, now),
    });
  }

  get done(): boolean {
    return this.output.closed && !this.watch.tap;
  }

  async during(running: Promise<void>): Promise<number> {
    await running;
    return this.output.failure ? OUTPUT_FAILED : 0;
  }

  async pause(): Promise<void> {
    if (this.watch.source.live) this.release();
    const flushed = this.output.flush();
    if (!this.watch.tap?.control || this.output.unread > MOST_UNREAD_BYTES) await flushed;
    this.checkOutput();
  }

  async end(): Promise<void> {
    this.release();
    await this.output.end();
    this.checkOutput();
  }

  private tellFinding(type: FindingEvent['type'], open: OpenIncident, now: number): void {
    this.release();
    this.write(findingEvent(type, open, now, this.watch.pathOf(open)));
  }

  private tellInterval(interval: Interval): void {
    this.silentLines = interval.isSilent ? this.silentLines + 1 : 0;
    if (this.held && interval.isSilent) interval.start = this.held.interval.start;
    else this.release();
    this.held = { interval, openFindings: this.watch.monitor.open.length };
    if (this.silentLines <= MOST_SILENT_LINES) this.release();
  }

  private release(): void {
    if (this.held) this.write(intervalEvent(this.held.interval, this.held.openFindings));
    this.held = undefined;
  }

  private write(event: FindingEvent | IntervalEvent): void {
    const { output } = this;
    if (this.isJson) output.write(`${stringify(event)}\n`);
    else
      output.write(
        `${paintSpans(event.type === 'interval' ? intervalLine(event) : findingLine(event), output.paint)}\n`,
      );
    // The next pause waits for the reader.
    void output.flush();
  }

  /** A tap goes on without its output. */
  private checkOutput(): void {
    const { output } = this;
    const relay = this.watch.tap?.relay;
    if (!relay) output.throwIfFailed();
    else if (output.closed && !this.isLost) {
      this.isLost = true;
      if (output.failure) warn(`${output.failure}. No more lines are written, and the relay goes on`);
      else if (this.watch.tap?.control && !output.isTerminal) warn(CONTROL_GOES_ON);
      else relay.stopWhenUnused(output.isTerminal ? TERMINAL_GONE : 'the output is closed');
    }
  }
}
