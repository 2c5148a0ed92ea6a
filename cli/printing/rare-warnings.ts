/** Warnings of a run that lasts for days, and must not fill a log. */

import type { Dropped, Source } from '../../records/sources/source.ts';
import { counted, formatBytes } from '../../records/text/quantities.ts';

const FIRST_PAUSE_MS = 2000;
const LONGEST_PAUSE_MS = 600_000;
const LOOK_EVERY_MS = 250;
const MOST_AT_ONCE = 20;

/** Lets a burst of warnings through, and then ever fewer. It also says when a source has dropped more. */
export class RareWarnings {
  private allowance = MOST_AT_ONCE;
  private leftOut = 0;
  private latestLeftOut = '';
  private said: Dropped = { packets: 0, bytes: 0 };
  private summedUpAt = Number.NEGATIVE_INFINITY;
  private pauseMs = 0;

  constructor(
    private readonly source: Pick<Source, 'dropped' | 'live'>,
    private readonly write: (text: string) => void,
  ) {}

  readonly warn = (text: string): void => {
    if (this.allowance-- > 0) this.write(text);
    else {
      this.leftOut++;
      this.latestLeftOut = text;
    }
  };

  /** A timer of its own, since the run may be waiting for its output. Gives the function that ends it. */
  start(): () => void {
    const timer = setInterval(() => this.look(performance.now()), LOOK_EVERY_MS).unref();
    return () => {
      clearInterval(timer);
      this.sumUp();
    };
  }

  look(nowMs: number): void {
    const sinceMs = nowMs - this.summedUpAt;
    const wasCalm = sinceMs > 2 * LONGEST_PAUSE_MS;
    if (sinceMs < this.pauseMs || !this.sumUp()) return;
    if (wasCalm && this.pauseMs > 0) this.allowance = MOST_AT_ONCE;
    this.pauseMs = wasCalm ? FIRST_PAUSE_MS : Math.min(2 * this.pauseMs, LONGEST_PAUSE_MS);
    this.summedUpAt = nowMs;
  }

  /** Gives whether there was news. */
  private sumUp(): boolean {
    const { leftOut, said, source } = this;
    const dropped = (source.live && source.dropped) || said;
    const [packets, bytes] = [dropped.packets, dropped.bytes + (dropped.missedBytes ?? 0)];
    const hasDropped = packets > said.packets || bytes > said.bytes;
    const amounts = [packets > 0 && counted(packets, 'packet'), bytes > 0 && `${formatBytes(bytes)} of traffic`];
    if (hasDropped)
      this.write(`dropped so far: ${amounts.filter(Boolean).join(', ')}; the figures lack what was dropped`);
    if (leftOut > 0)
      this.write(
        `${this.latestLeftOut}${leftOut > 1 ? ` (and ${counted(leftOut - 1, 'warning')} left out before it)` : ''}`,
      );
    this.said = { packets, bytes };
    this.leftOut = 0;
    return hasDropped || leftOut > 0;
  }
}
