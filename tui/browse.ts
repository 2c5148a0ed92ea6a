import type { ReadStream } from 'node:tty';
import type { Vocabulary } from '../analysis/filter/vocabulary.ts';
import { Browser } from './browser.ts';
import { press } from './keys.ts';
import { compose, useMouse } from './screen.ts';
import { Terminal } from './terminal.ts';
import type { Traffic } from './traffic.ts';

/** Background work gives way to keys this often. */
const SLICE_MS = 10;
const REDRAW_MS = 100;
/** A file that is no capture fails within this time, before the screen is taken over. */
const HEAD_START_MS = 100;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

/** Loads the traffic and shows it until the user quits. Gives the signal that ended it, if one did. */
export async function browse(
  traffic: Traffic,
  vocabulary: Vocabulary,
  filter: string,
  keyboard: ReadStream,
): Promise<NodeJS.Signals | undefined> {
  const stop = new AbortController();
  let endedBy: NodeJS.Signals | undefined;
  const onSignal = (signal: NodeJS.Signals): void => {
    endedBy = signal;
    stop.abort();
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  const quit = new Promise((resolve) => stop.signal.addEventListener('abort', resolve));
  const loading = traffic.load(stop.signal);
  let view: View | undefined;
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
    view = new View(browser, keyboard);
    await Promise.race([quit, loading.then(() => quit)]);
    view.close();
    await loading;
    return endedBy;
  } finally {
    view?.close();
    for (const signal of SIGNALS) process.off(signal, onSignal);
  }
}

/** Keeps the screen up with the keys, the traffic and the work that is under way. */
class View {
  readonly terminal: Terminal;
  private readonly ticker = setInterval(() => this.tick(), REDRAW_MS);
  private nextTurn: NodeJS.Immediate | undefined;
  private mustDraw = true;
  private isBusy = false;
  private drawnVersion = -1;
  private lastWarning: string | undefined;

  constructor(
    private readonly browser: Browser,
    keyboard: ReadStream,
  ) {
    this.terminal = new Terminal(
      keyboard,
      (input) => {
        if ('key' in input) press(browser, input.key);
        else useMouse(browser, this.terminal.size, input);
        // In a small capture the next key finds the work of this one done.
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
    this.terminal.draw(compose(this.browser, this.terminal.size));
  }

  private work(millis: number): void {
    const deadline = performance.now() + millis;
    do this.isBusy = this.browser.step();
    while (this.isBusy && performance.now() < deadline);
  }
}
