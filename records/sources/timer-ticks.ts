import type { Pause } from './source.ts';

const TICK_MS = 100;

/** Yields `read` for each step, and `tick` ten times a second, also while a step keeps us waiting. */
export async function* withTimerTicks(steps: AsyncGenerator<unknown>): AsyncGenerator<Pause> {
  let due = false;
  let wake: (() => void) | undefined;
  const timer = setInterval(() => {
    due = true;
    wake?.();
  }, TICK_MS);
  let waiting = false;
  try {
    for (;;) {
      const step = steps.next();
      const settle = (): void => {
        waiting = false;
        wake?.();
      };
      waiting = true;
      step.then(settle, settle);
      while (waiting || due) {
        if (due) {
          due = false;
          yield 'tick';
        } else await new Promise<void>((resolve) => (wake = resolve));
      }
      if ((await step).done) return;
      yield 'read';
    }
  } finally {
    clearInterval(timer);
    // Behind a step that still waits for input this would never settle.
    const closing = steps.return(undefined);
    if (waiting) closing.catch(() => {});
    else await closing;
  }
}
