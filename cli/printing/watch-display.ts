import type { Intervals } from '../../analysis/watch/intervals.ts';
import type { Monitor } from '../../analysis/watch/monitor.ts';
import { findingEvent } from '../../output/watch/finding-events.ts';
import type { Recordings } from '../../output/watch/incident-recorder.ts';
import type { Sink } from '../../records/run-source.ts';
import type { Source } from '../../records/sources/source.ts';
import type { RunningTap } from '../inputs/open-tap.ts';
import type { DisplayArguments } from '../options/groups.ts';
import { parseMillis } from '../options/quantities.ts';
import type { Run } from '../process/run.ts';
import { UsageError } from '../usage-error.ts';
import { say } from './stderr.ts';

const DEFAULT_SECONDS = 10;

export interface Watch extends Pick<Recordings, 'pathOf'> {
  readonly monitor: Monitor;
  readonly source: Source;
  readonly seconds: number;
  readonly tap: RunningTap | undefined;
}

/** Where `watch` shows what its monitor tells. */
export interface Display extends Required<Pick<Sink, 'done' | 'pause'>>, Pick<Sink, 'end'> {
  readonly intervals: Intervals;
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

/** The monitor as a sink, at the pace of its display. */
export function displayed(monitor: Monitor, display: Display): Sink & Pick<Display, 'drawsOnTerminal'> {
  return {
    drawsOnTerminal: display.drawsOnTerminal,
    get done(): boolean {
      return display.done;
    },
    record: (record) => monitor.record(record),
    filteredOut(record): void {
      monitor.filteredOut(record);
      display.intervals.filteredOut(record);
    },
    connectionEnded: (connection) => monitor.connectionEnded(connection),
    timePassed: (micros) => monitor.timePassed(micros),
    pause: (pause) => display.pause(pause),
    async end(isComplete): Promise<void> {
      try {
        await monitor.end();
      } finally {
        await display.end?.(isComplete);
      }
    },
  };
}

/** No recovery was seen, so these get no `closed` event. */
export function sayWhatIsOpen({ open }: Monitor): void {
  for (const incident of open) {
    const { id, time, finding } = findingEvent('opened', incident, incident.openedAt);
    say(
      `gridtap: still open since ${time.replace('.000Z', 'Z')}: [${id}] ${finding.severity} ${finding.code}: ${finding.text}`,
    );
  }
}
