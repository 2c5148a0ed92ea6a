import { describeFault } from '../../records/record-fault.ts';
import { openKeyboard } from '../../tui/terminal.ts';
import { WatchScreen } from '../../tui/watch/watch-screen.ts';
import { TERMINAL_GONE } from '../process/keep-relaying.ts';
import { divertStderr, warn } from './stderr.ts';
import type { Display, Watch } from './watch-display.ts';

const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Undefined if there is no keyboard. */
export function watchScreen({ monitor, source, seconds, tap }: Watch, isFiltered: boolean): Display | undefined {
  const keyboard = openKeyboard();
  if (!keyboard) return undefined;
  let failure: unknown;
  const screen = new WatchScreen(monitor, source, seconds, keyboard, isFiltered, (fault) => {
    if (tap && fault) warn(`${describeFault('drawing the screen', fault)}. The relay goes on`);
    else if (tap) tap.relay.stopWhenUnused(TERMINAL_GONE);
    else {
      failure = fault;
      screen.quit();
    }
  });
  const sayWithheld = divertStderr((text) => {
    screen.tell(text);
    return screen.isOpen;
  });
  return {
    drawsOnTerminal: true,
    intervals: screen.intervals,
    get done(): boolean {
      return screen.done;
    },
    pause: () => screen.pause(),
    async during(running, run): Promise<number> {
      process.on('SIGQUIT', screen.quit).on('exit', sayWithheld);
      screen.openSoon();
      try {
        await running;
        for (const signal of ENDING_SIGNALS) process.on(signal, screen.quit);
        if (!run.interrupted) await screen.linger();
      } finally {
        for (const signal of [...ENDING_SIGNALS, 'SIGQUIT']) process.off(signal, screen.quit);
        screen.close();
        sayWithheld();
      }
      if (failure) throw failure;
      return 0;
    },
  };
}
