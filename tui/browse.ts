import type { ReadStream } from 'node:tty';
import type { Vocabulary } from '../records/filter/vocabulary.ts';
import { describeFault } from '../records/record-fault.ts';
import { Browser } from './browser.ts';
import { press } from './keys.ts';
import { compose, useMouse } from './screen.ts';
import { HEAD_START_MS, onHangUp, Terminal } from './terminal.ts';
import type { Traffic } from './traffic.ts';

/** Background work gives way to keys this often. */
const SLICE_MS = 10;
const REDRAW_MS = 100;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

/** Called when the screen is lost, for a source that must keep running without it. */
export interface Survivor {
  /** With no `fault`, the terminal has gone away. */
  screenLost(fault?: string): void;
  warn(text: string): void;
}

/** Loads the traffic and shows it until the user quits. Gives the signal that ended it, if one did. */
export async function browse(
  traffic: Traffic,
  vocabulary: Vocabulary,
  filter: string,
  keyboard: ReadStream,
  survivor?: Survivor,
): Promise<NodeJS.Signals | undefined> {
  const stop = new AbortController();
  let endedBy: NodeJS.Signals | undefined;
  let view: View | undefined;
  let isLost = false;
  const loseScreen = (fault?: string): void => {
    if (isLost || !survivor) return;
    isLost = true;
    view?.close();
    traffic.goOnUnseen(survivor.warn);
    survivor.screenLost(fault);
    // Without a screen, the run lasts until the source ends.
    loading.then(
      () => stop.abort(),
      () => {},
    );
  };
  const onSignal = (signal: NodeJS.Signals): void => {
    if (signal === 'SIGHUP' && survivor) loseScreen();
    else {
      endedBy = signal;
      stop.abort();
    }
  };
  const onFault = (error: unknown): void => {
    if (!survivor) throw error;
    loseScreen(describeFault('drawing the screen', error));
  };
  onHangUp(keyboard, () => onSignal('SIGHUP'));
  for (const signal of SIGNALS) process.on(signal, onSignal);
  const quit = new Promise((resolve) => stop.signal.addEventListener('abort', resolve));
  const loading = traffic.load(stop.signal);
  try {
    await Promise.race([
      loading,
      new Promise((resolve) => setTimeout(resolve, traffic.source.live ? 0 : HEAD_START_MS)),
    ]);
    const browser = new Browser(
      traffic,
      vocabulary,
      { copy: (text) => view?.terminal.copy(text), quit: () => stop.abort() },
      filter,
    );
    if (!isLost) view = new View(browser, keyboard, onFault);
    await Promise.race([quit, loading.then(() => quit)]);
    view?.close();
    await loading;
    return endedBy;
  } finally {
    view?.close();
    for (const signal of SIGNALS) process.off(signal, onSignal);
  }
}

/** Redraws the screen as keys and traffic arrive, and runs the background work. */
class View {
  readonly terminal: Terminal;
  private readonly ticker = setInterval(() => this.tick(), REDRAW_MS);
  private nextTurn: NodeJS.Immediate | undefined;
  private mustDraw = true;
  private isBusy = false;
  private hasFailedToDraw = false;
  private drawnVersion = -1;
  private lastWarning: string | undefined;

  constructor(
    private readonly browser: Browser,
    keyboard: ReadStream,
    /** Called when nothing can be drawn any more. */
    private readonly onFault: (error: unknown) => void,
  ) {
    this.terminal = new Terminal(
      keyboard,
      (input) => {
        try {
          if ('key' in input) press(browser, input.key);
          else useMouse(browser, this.terminal.size, input);
        } catch (error) {
          this.sayFault('handling a key', error);
        }
        // Work a little now, so that in a small capture this key's work is done before the next key.
        this.work(1);
        this.redraw();
      },
      () => this.redraw(),
    );
    this.redraw();
  }

  close(): void {
    clearInterval(this.ticker);
    clearImmediate(this.nextTurn);
    this.browser.cancel();
    this.terminal.close();
  }

  private tick(): void {
    const { traffic, cover, report } = this.browser;
    const warning = traffic.warnings.at(-1);
    if (warning !== this.lastWarning) this.browser.say(`! ${warning}`, 'warning');
    this.lastWarning = warning;
    if (this.isBusy || traffic.version !== this.drawnVersion || (cover === report && report.isStale)) this.redraw();
  }

  private redraw(): void {
    this.mustDraw = true;
    this.nextTurn ??= setImmediate(() => this.turn());
  }

  private turn(): void {
    const wasBusy = this.isBusy;
    this.work(SLICE_MS);
    this.nextTurn = this.isBusy ? setImmediate(() => this.turn()) : undefined;
    if (!this.mustDraw && (this.isBusy || !wasBusy)) return;
    this.mustDraw = false;
    this.drawnVersion = this.browser.traffic.version;
    try {
      this.terminal.draw(compose(this.browser, this.terminal.size));
      this.hasFailedToDraw = false;
    } catch (error) {
      if (this.hasFailedToDraw) {
        this.onFault(error);
        return;
      }
      this.hasFailedToDraw = true;
      this.browser.cover = this.browser.prompt = undefined;
      this.sayFault('drawing', error);
      this.redraw();
    }
  }

  private sayFault(doing: string, error: unknown): void {
    this.browser.say(`! ${describeFault(doing, error)} [internal-error]`, 'error');
  }

  private work(millis: number): void {
    const deadline = performance.now() + millis;
    try {
      do this.isBusy = this.browser.step();
      while (this.isBusy && performance.now() < deadline);
    } catch (error) {
      this.sayFault(this.browser.task?.name ?? 'filtering', error);
    }
  }
}
