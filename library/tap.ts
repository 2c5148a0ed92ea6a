import { holdErrors } from './inputs.ts';
import type { RunningTap, TapOptions } from './tap-api.ts';

/** Starts a tap, and settles once it listens. It keeps the process alive until it is closed. */
export async function startTap(options: TapOptions): Promise<RunningTap> {
  holdErrors([], options ?? {});
  // Loaded on first use, since the relay and the analysis would slow every import of the library.
  return (await import('./start-tap.ts')).startTap(options ?? { to: [] });
}
