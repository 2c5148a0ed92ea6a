import type { Intervals } from '../../analysis/watch/intervals.ts';
import { WatchEvents } from '../../library/work/watching.ts';
import { paintSpans } from '../../output/text/colour.ts';
import { stringify } from '../../output/text/json-values.ts';
import type { FindingEvent } from '../../output/watch/finding-events.ts';
import type { IntervalEvent } from '../../output/watch/interval-types.ts';
import { findingLine, intervalLine } from '../../output/watch/lines.ts';
import { OUTPUT_FAILED } from '../inputs/open-tap.ts';
import { goOnWithout } from '../process/keep-relaying.ts';
import { MOST_UNREAD_BYTES, Output } from './output.ts';
import type { Display, Watch } from './watch-display.ts';

/** Writes a line for each interval, and for each finding as it opens and closes. */
export class WatchPrinter implements Display {
  private readonly output = new Output();
  readonly drawsOnTerminal = this.output.isTerminal;
  readonly intervals: Intervals;
  private isLost = false;
  private readonly events: WatchEvents;

  constructor(
    private readonly watch: Watch,
    private readonly isJson: boolean,
  ) {
    this.events = new WatchEvents(watch, (event) => this.write(event));
    this.intervals = this.events.intervals;
  }

  get done(): boolean {
    return this.output.closed && !this.watch.tap;
  }

  async during(running: Promise<void>): Promise<number> {
    await running;
    return this.output.failure ? OUTPUT_FAILED : 0;
  }

  async pause(): Promise<void> {
    await this.events.pause();
    const flushed = this.output.flush();
    if (!this.watch.tap?.control || this.output.unread > MOST_UNREAD_BYTES) await flushed;
    this.checkOutput();
  }

  async end(): Promise<void> {
    await this.events.end();
    await this.output.end();
    this.checkOutput();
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

  private checkOutput(): void {
    const { output } = this;
    const { tap } = this.watch;
    if (!tap) output.throwIfFailed();
    else if (output.closed && !this.isLost) {
      this.isLost = true;
      goOnWithout(output, 'lines', tap.relay, tap.control !== undefined);
    }
  }
}
