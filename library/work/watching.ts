import { type Interval, Intervals } from '../../analysis/watch/intervals.ts';
import type { Monitor } from '../../analysis/watch/monitor.ts';
import type { OpenIncident } from '../../analysis/watch/watcher.ts';
import { SettingError } from '../../dissectors/engine/settings.ts';
import { type FindingEvent, findingEvent } from '../../output/watch/finding-events.ts';
import type { Recordings } from '../../output/watch/incident-recorder.ts';
import { intervalEvent } from '../../output/watch/interval-events.ts';
import type { IntervalEvent } from '../../output/watch/interval-types.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Sink } from '../../records/run-source.ts';
import type { Source } from '../../records/sources/source.ts';

export const DEFAULT_SECONDS = 10;
/** Tighter than those of a run that ends. */
export const WATCH_LIMITS = { 'idle-seconds': 900, connections: 10_000 };
/** Beyond so many in a row, silent intervals that pass at one stroke share an event. */
const MOST_SILENT_EVENTS = 6;

export interface Watched extends Pick<Recordings, 'pathOf'> {
  readonly monitor: Monitor;
  readonly source: Source;
  readonly seconds: number;
}

/** Takes what a monitor tells, and sets its pace. */
export interface Audience extends Required<Pick<Sink, 'done' | 'pause'>>, Pick<Sink, 'end'> {
  readonly intervals: Intervals;
}

/** Tells of each interval, and of each finding as it opens and closes. */
export class WatchEvents implements Audience {
  readonly intervals: Intervals;
  readonly done = false;
  private silentEvents = 0;
  private held: { readonly interval: Interval; readonly openFindings: number } | undefined;

  constructor(
    private readonly watched: Watched,
    private readonly tell: (event: FindingEvent | IntervalEvent) => void,
  ) {
    const { monitor, source, seconds } = watched;
    this.intervals = new Intervals(seconds, source, (interval) => this.tellInterval(interval), monitor.veil);
    monitor.add(this.intervals);
    monitor.add({
      opened: (open, now) => this.tellFinding('opened', open, now),
      closed: (open, now) => this.tellFinding('closed', open, now),
    });
  }

  async pause(): Promise<void> {
    if (this.watched.source.live) this.release();
  }

  async end(): Promise<void> {
    this.release();
  }

  private tellFinding(type: FindingEvent['type'], open: OpenIncident, now: number): void {
    this.release();
    this.tell(findingEvent(type, open, now, this.watched.pathOf(open)));
  }

  private tellInterval(interval: Interval): void {
    this.silentEvents = interval.isSilent ? this.silentEvents + 1 : 0;
    if (this.held && interval.isSilent) interval.start = this.held.interval.start;
    else this.release();
    this.held = { interval, openFindings: this.watched.monitor.open.length };
    if (this.silentEvents <= MOST_SILENT_EVENTS) this.release();
  }

  private release(): void {
    if (this.held) this.tell(intervalEvent(this.held.interval, this.held.openFindings));
    this.held = undefined;
  }
}

/** The monitor as a sink, at the pace of its audience. */
export function monitored(monitor: Monitor, audience: Audience): Sink {
  const shown = (record: TrafficRecord): TrafficRecord => monitor.veil?.record(record) ?? record;
  return {
    get done(): boolean {
      return audience.done;
    },
    record: (record) => monitor.record(shown(record)),
    filteredOut(real): void {
      const record = shown(real);
      monitor.filteredOut(record);
      audience.intervals.filteredOut(record);
    },
    connectionEnded: (connection) => monitor.connectionEnded(connection),
    timePassed: (micros) => monitor.timePassed(micros),
    pause: (pause) => audience.pause(pause),
    async end(isComplete): Promise<void> {
      try {
        await monitor.end();
      } finally {
        await audience.end?.(isComplete);
      }
    },
  };
}

export function refuseUnlessTimed(monitor: Monitor, source: Source): void {
  if (monitor.now === undefined && source.census?.tcp)
    throw new SettingError(`watch needs the times of packets, and ${source.name} has none; use stats`);
}

/** No recovery was seen, so these get no `closed` event. */
export function describeOpen({ open }: Monitor): string[] {
  return open.map((incident) => {
    const { id, time, finding } = findingEvent('opened', incident, incident.openedAt);
    return `still open since ${time.replace('.000Z', 'Z')}: [${id}] ${finding.severity} ${finding.code}: ${finding.text}`;
  });
}
