import type { Source } from '../../records/sources/source.ts';
import { warn } from '../printing/stderr.ts';

/** Interrupts the command after `--duration`, so that it ends just as on a signal. Gives the function that cancels this. */
export function interruptAfter(millis: number | undefined, source: Source): () => void {
  if (millis !== undefined && !source.live) warn('--duration has no effect on files, which are read to their end');
  if (millis === undefined || !source.live) return () => {};
  const timer = setTimeout(() => process.emit('SIGTERM', 'SIGTERM'), millis);
  return () => clearTimeout(timer);
}
