import { closeSync } from 'node:fs';
import { isatty } from 'node:tty';

/** At exit Node.js restores each terminal that is still open, and aborts if one has hung up. */
export function closeHungUpTerminalsAtExit(): void {
  const terminals = [0, 1, 2].filter(isatty);
  process.once('exit', () => {
    for (const file of terminals) {
      try {
        if (!isatty(file)) closeSync(file);
      } catch {
        // It is closed already.
      }
    }
  });
}
