import { type Audience, DEFAULT_SECONDS, type Watched } from '../../library/work/watching.ts';
import { parseMillis } from '../../records/text/parse-quantities.ts';
import type { RunningTap } from '../inputs/open-tap.ts';
import type { DisplayArguments } from '../options/groups.ts';
import type { Run } from '../process/run.ts';
import { UsageError } from '../usage-error.ts';

export interface Watch extends Watched {
  readonly tap: RunningTap | undefined;
}

/** Where `watch` shows what its monitor tells. */
export interface Display extends Audience {
  readonly drawsOnTerminal: boolean;
  /** Settles with the exit status that it asks for, once `running` has and there is no more to show. */
  during(running: Promise<void>, run: Run): Promise<number>;
}

export function parseEvery({ every }: DisplayArguments): number {
  const seconds = every === undefined ? DEFAULT_SECONDS : parseMillis('--every', every) / 1000;
  if (!Number.isInteger(seconds))
    throw new UsageError(`--every takes whole seconds, such as 1, 30s or 5m, not "${every}"`);
  return seconds;
}
