import { setImmediate as nextTurn } from 'node:timers/promises';
import { Collector } from '../analysis/collector.ts';
import { Monitor } from '../analysis/watch/monitor.ts';
import { CaptureError } from '../capture/capture-error.ts';
import { gravest } from '../output/report/findings.ts';
import type { Finding, Report } from '../output/report/report.ts';
import { reportOf } from '../output/report/report.ts';
import type { TrafficRecord } from '../records/record.ts';
import { warningOfFaults } from '../records/record-fault.ts';
import { deliver, runSource, type Sink } from '../records/run-source.ts';
import type { Source } from '../records/sources/source.ts';
import { NameWait } from '../records/streams/name-wait.ts';
import type { PipelineSettings } from '../records/streams/shared-state.ts';
import { describeUnread, Tally } from '../records/tally.ts';
import { RecordStore } from './store/record-store.ts';
import { SpoolError } from './store/spool.ts';
import { Board, type Moment } from './watch/board.ts';

const REPORT_ROWS = 100;
const MOST_WARNINGS = 20;
const RECENT_SECONDS = 10;

/** All that has been read from a source. */
export class Traffic {
  readonly store = new RecordStore();
  readonly tally = new Tally();
  readonly warnings: string[] = [];
  ended = false;
  /** Once all is read: the report's first finding, unless it is mere information. */
  foremost: Finding | undefined;
  private hasReportedFindings = false;
  /** Of the messages, those that the store has. */
  held = 0;
  /** Why the store takes no more. */
  whyFull: string | undefined;
  /** Grows whenever there is something new to show. */
  version = 0;
  private readonly collector: Collector;
  /** Only on a live source. */
  private readonly watch: { readonly monitor: Monitor; readonly board: Board } | undefined;
  private isListing = true;
  private warnElsewhere: ((text: string) => void) | undefined;

  constructor(
    readonly source: Source,
    readonly settings: PipelineSettings,
    private readonly listener?: Sink,
  ) {
    this.collector = new Collector(settings.limits, REPORT_ROWS);
    if (!source.live) return;
    const monitor = new Monitor(settings.limits, source);
    this.watch = { monitor, board: new Board(monitor, source, RECENT_SECONDS) };
    monitor.add({ second: () => this.version++ });
  }

  /** While a live source lasts: what is open, as `watch` tells it. */
  get present(): Moment | undefined {
    return this.ended ? undefined : this.watch?.board.moment;
  }

  get hasFindings(): boolean {
    return this.hasReportedFindings || Boolean(this.present?.open.length);
  }

  report(): Report {
    return reportOf(this.collector.analyse(this.source.census));
  }

  /** Reads to the end, giving way to keys as it goes. It throws only if there is nothing to show instead. */
  async load(signal: AbortSignal): Promise<void> {
    const { source, settings, collector, tally } = this;
    const monitor = this.watch?.monitor;
    const warn = (text: string): void => this.warn(text);
    const onFault = warningOfFaults(warn);
    // The list decodes again what it shows, but the report counts a record once, so it waits for names.
    const wait = new NameWait((record) => {
      deliver(collector, record, true, onFault);
      if (monitor) deliver(monitor, record, true, onFault);
    });
    const sink: Sink = {
      record: (record) => {
        this.keep(record);
        wait.add(record);
        this.version++;
      },
      connectionEnded: (connection) => {
        wait.afterHeld(() => {
          collector.connectionEnded(connection);
          monitor?.connectionEnded(connection);
        });
        this.version++;
      },
      timePassed: (micros) => wait.afterHeld(() => monitor?.timePassed(micros)),
    };
    const options = {
      settings: { ...settings, noWaiting: true },
      listener: this.listener,
      signal,
      tally,
      warn,
      onFault,
    };
    try {
      for await (const pause of runSource(source, sink, options)) {
        if (pause === 'tick') wait.tick(Date.now());
        await nextTurn();
      }
    } catch (error) {
      if (!(error instanceof CaptureError) || this.store.length === 0) throw error;
      warn(error.message);
    }
    wait.flush();
    for (const text of describeUnread(source.census)) warn(text);
    const { findings } = this.report();
    this.foremost = gravest(findings)[0];
    this.hasReportedFindings = findings.length > 0;
    this.ended = true;
    this.version++;
  }

  /** With no screen left, nothing more is listed, and warnings go to `warn`. */
  goOnUnseen(warn: (text: string) => void): void {
    this.isListing = false;
    this.warnElsewhere = warn;
  }

  /** Without room the list stops growing, while the report, and a tap's relay, go on. */
  private keep(record: TrafficRecord): void {
    if (!this.isListing) return;
    try {
      this.store.add(record);
      if (record.kind !== 'notice') this.held++;
    } catch (error) {
      if (!(error instanceof SpoolError)) throw error;
      this.whyFull = error.reason;
      this.isListing = false;
      this.warn(error.message);
    }
  }

  warn(text: string): void {
    if (this.warnElsewhere) this.warnElsewhere(text);
    else if (this.warnings.push(text) > MOST_WARNINGS) this.warnings.shift();
    this.version++;
  }
}
