import type { IntervalCounts } from '../../analysis/report.ts';
import { Row, type RowName } from '../../analysis/watch/interval-counts.ts';
import { type Dimension, type Interval, Intervals } from '../../analysis/watch/intervals.ts';
import type { Monitor } from '../../analysis/watch/monitor.ts';
import type { OpenIncident } from '../../analysis/watch/watcher.ts';
import { type Finding, findingsOf } from '../../output/report/report.ts';
import { type Span, span } from '../../output/text/tone.ts';
import { describeLosses, formatAge } from '../../output/watch/lines.ts';
import type { Source } from '../../records/sources/source.ts';
import { counted, formatMicros } from '../../records/text/quantities.ts';

/** The figures are those of so many steps at most, and move on by one at a time. */
const MOST_STEPS = 10;
const MOST_BARS = 60;
const MOST_CLOSED = 100;
const DIMENSIONS = ['servers', 'clients', 'targets', 'operations', 'hotKeys'] as const;

/** An incident that is open, or has been. */
export interface Entry extends OpenIncident {
  readonly closedAt?: number;
}

/** One step of the sparklines. */
interface Bar {
  readonly totals: IntervalCounts;
  readonly rows: ReadonlyMap<Dimension, ReadonlyMap<string, IntervalCounts>>;
}

export interface Standing {
  readonly name: RowName;
  readonly figures: IntervalCounts;
  readonly trend: readonly (IntervalCounts | undefined)[];
}

/** What a monitor has told up to one moment. It never changes, so a paused screen can keep it. */
export class Moment {
  constructor(
    readonly now: number | undefined = undefined,
    /** The open ones first, and then the closed ones from the latest back. */
    readonly entries: readonly Entry[] = [],
    readonly steps: readonly Interval[] = [],
    readonly bars: readonly Bar[] = [],
  ) {}

  get open(): Entry[] {
    return this.entries.filter(({ closedAt }) => closedAt === undefined);
  }

  /** The open ones above `info`. */
  get alarms(): Entry[] {
    return this.open.filter(({ incident }) => incident.cause.severity !== 'info');
  }

  /** The time that the figures cover. */
  get micros(): number {
    return this.sum(({ start = 0, end = 0 }) => end - start);
  }

  get totals(): Standing {
    const rows = this.steps.map(({ totals }) => totals);
    return { name: {}, figures: Row.together(rows, rows.slice(-1)), trend: this.bars.map(({ totals }) => totals) };
  }

  get memberMessages(): number {
    return this.sum(({ memberMessages }) => memberMessages);
  }

  get losses(): string[] {
    const dropped = { packets: this.sum((it) => it.dropped.packets), bytes: this.sum((it) => it.dropped.bytes) };
    const notDecoded = this.steps.flatMap(({ causes }) => causes.notDecoded.rows());
    return describeLosses({ dropped, notDecoded });
  }

  /** The sign of an outage that comes before any finding. */
  get waits(): string | undefined {
    const { waiting = 0, longestWaitUs = 0 } = this.steps.at(-1)?.totals ?? {};
    if (waiting === 0) return undefined;
    return `${counted(waiting, 'request')} ${waiting === 1 ? 'has' : 'have'} had no reply for up to ${formatMicros(longestWaitUs)}`;
  }

  /** With no warning open: an all-clear, or the reasons why it is none. */
  get calm(): Span {
    const { waits, losses, memberMessages, micros } = this;
    const messages = this.sum((it) => it.messages) + memberMessages;
    const none = `No ${this.open.length > 0 ? 'warning' : 'finding'} is open`;
    const lately = micros > 0 ? ` in the last ${formatAge(micros)}` : '';
    if (this.steps.length === 0) return span(`${none}, but the watch has only begun.`);
    if (waits) return span(`${none} yet, but ${waits}.`, 'warning');
    if (losses.length > 0) return span(`${none}, but not all was seen: ${losses.join(', ')}.`, 'warning');
    if (messages === 0) return span(`${none}, but no message was seen${lately}.`);
    return span(`${none}. ${counted(messages, 'message')} checked${lately}.`, 'ok');
  }

  standings(dimension: Dimension): Standing[] {
    const { steps, bars } = this;
    const names = new Map(steps.flatMap((step) => [...step[dimension].rows]));
    return [...names].map(([identity, { name }]) => {
      const rowsIn = (some: readonly Interval[]): Row[] => some.flatMap((it) => it[dimension].rows.get(identity) ?? []);
      const trend = bars.map(({ rows }) => rows.get(dimension)?.get(identity));
      return { name, figures: Row.together(rowsIn(steps), rowsIn(steps.slice(-1))), trend };
    });
  }

  private sum(count: (step: Interval) => number): number {
    return this.steps.reduce((sum, step) => sum + count(step), 0);
  }
}

/** The cause, and then its effects. */
export function findingsIn({ incident }: Entry): [Finding, ...Finding[]] {
  return findingsOf([incident]) as [Finding, ...Finding[]];
}

export function ageOf({ openedAt, closedAt }: Entry, { now = openedAt }: Moment): string {
  return formatAge((closedAt ?? now) - openedAt);
}

/** Follows a monitor for a screen: its findings, and the figures of the last `seconds`. */
export class Board {
  moment = new Moment();
  readonly intervals: Intervals;
  private closed: readonly Entry[] = [];
  private steps: readonly Interval[] = [];
  private bars: readonly Bar[] = [];

  constructor(monitor: Monitor, source: Source, seconds: number) {
    const stepSeconds = Math.ceil(seconds / MOST_STEPS);
    this.intervals = new Intervals(
      stepSeconds,
      source,
      (step) => {
        this.steps = [...this.steps, step].slice(-Math.round(seconds / stepSeconds));
        this.bars = [...this.bars, barOf(step)].slice(-MOST_BARS);
      },
      monitor.veil,
    );
    const update = (now: number | undefined): void => {
      this.moment = new Moment(now, [...monitor.open, ...this.closed], this.steps, this.bars);
    };
    monitor.add(this.intervals);
    monitor.add({
      closed: (open, closedAt) => {
        this.closed = [{ ...open, closedAt }, ...this.closed].slice(0, MOST_CLOSED);
      },
      second: update,
      end: update,
    });
  }
}

function barOf(step: Interval): Bar {
  const figuresOf = (dimension: Dimension): Map<string, IntervalCounts> =>
    new Map([...step[dimension].rows].map(([identity, row]) => [identity, row.figures()]));
  return { totals: step.totals.figures(), rows: new Map(DIMENSIONS.map((it) => [it, figuresOf(it)])) };
}
