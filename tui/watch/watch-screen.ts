import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ReadStream } from 'node:tty';
import type { Intervals } from '../../analysis/watch/intervals.ts';
import type { Monitor } from '../../analysis/watch/monitor.ts';
import { UndecodedTraffic } from '../../analysis/watch/undecoded-traffic.ts';
import type { Source } from '../../records/sources/source.ts';
import { Tally } from '../../records/tally.ts';
import { formatShare } from '../../records/text/quantities.ts';
import { type Input, WHEEL_ROWS } from '../input.ts';
import { HEAD_START_MS, onHangUp, Terminal } from '../terminal.ts';
import { Board, type Moment } from './board.ts';
import { Top, type Watched } from './top.ts';

const REDRAW_MS = 200;
const MOST_MESSAGES = 100;

/** Keeps the screen of `watch` on a terminal while a source runs. */
export class WatchScreen implements Watched {
  readonly messages: string[] = [];
  readonly name: string;
  readonly intervals: Intervals;
  /** The user has quit. */
  done = false;
  private readonly board: Board;
  private readonly top = new Top(this);
  private readonly tally = new Tally();
  private readonly undecoded: string[] = [];
  private terminal: Terminal | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isClosed = false;
  private hasEnded = false;
  /** What the screen was last drawn from. */
  private drawn: readonly unknown[] = [];
  private onClose: (() => void) | undefined;

  constructor(
    monitor: Monitor,
    private readonly source: Source,
    seconds: number,
    private readonly keyboard: ReadStream,
    private readonly isFiltered: boolean,
    /** Hears that nothing can be drawn any more. With no `fault`, the terminal has gone away. */
    private readonly onLost: (fault?: unknown) => void,
  ) {
    this.name = source.name;
    this.board = new Board(monitor, source, seconds);
    this.intervals = this.board.intervals;
    monitor.add(this.tally);
    monitor.add(
      new UndecodedTraffic((text) => this.undecoded.push(`${text.charAt(0).toUpperCase()}${text.slice(1)}.`)),
    );
  }

  get isOpen(): boolean {
    return this.terminal !== undefined;
  }

  get moment(): Moment {
    return this.board.moment;
  }

  get state(): string {
    const { live, progress = 0 } = this.source;
    return this.hasEnded ? 'ended' : live ? 'live' : `reading ${formatShare(progress)}`;
  }

  get whyNothing(): string | undefined {
    if (this.tally.messages > 0) return undefined;
    if (this.isFiltered) return 'No message has matched the filter.';
    return this.hasEnded
      ? `Nothing was decoded: ${this.tally.explainNothing(this.source.census)}`
      : ['No message has been decoded yet, so only connection attempts are checked.', ...this.undecoded].join(' ');
  }

  openSoon(): void {
    this.timer = setTimeout(() => this.open(), HEAD_START_MS);
  }

  tell(text: string): void {
    if (this.messages.push(text) > MOST_MESSAGES) this.messages.shift();
    this.drawn = [];
  }

  /** Gives way to keys. */
  pause(): Promise<void> {
    return nextTurn();
  }

  /** Shows the end of the input until the screen is closed. */
  linger(): Promise<void> {
    this.hasEnded = true;
    return new Promise((resolve) => {
      this.onClose = resolve;
      if (this.isClosed) resolve();
      else this.open();
    });
  }

  readonly quit = (): void => {
    this.done = true;
    this.close();
  };

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
    this.terminal?.close();
    this.terminal = undefined;
    this.keyboard.destroy();
    this.onClose?.();
  }

  private lose(fault?: unknown): void {
    if (this.isClosed) return;
    this.close();
    this.onLost(fault);
  }

  private open(): void {
    if (this.isOpen) return;
    clearTimeout(this.timer);
    onHangUp(this.keyboard, () => this.lose());
    this.terminal = new Terminal(
      this.keyboard,
      (input) => this.draw(input),
      () => this.draw(),
    );
    this.timer = setInterval(() => {
      if (this.content().some((part, index) => part !== this.drawn[index])) this.draw();
    }, REDRAW_MS);
    this.draw();
  }

  private content(): unknown[] {
    return [this.moment, this.state, this.whyNothing];
  }

  private draw(input?: Input): void {
    const { top } = this;
    try {
      if (input && 'key' in input) top.press(input.key);
      else if (input && input.mouse !== 'click') top.scroll(WHEEL_ROWS[input.mouse]);
      this.terminal?.draw(top.compose(this.terminal.size));
      this.drawn = this.content();
    } catch (error) {
      this.lose(error);
    }
  }
}
