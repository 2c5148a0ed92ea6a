import { microsAfter, type Timestamp } from '../../capture/stream.ts';
import { isOfTap } from '../../records/problems.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { COLD_MICROS } from '../changes/kind.ts';
import type { ConnectionLog } from '../connection-log.ts';
import { type Episode, lastSeen } from '../episode.ts';
import type { Scope } from '../findings/index.ts';
import type { LongWait } from '../findings/support/long-wait.ts';
import type { Rule } from '../findings/support/rule.ts';
import type { TrafficState } from '../findings/support/traffic-state.ts';
import { isLongTask } from '../findings/support/unanswered-request.ts';
import { History } from '../history.ts';
import type { Verdicts } from '../incidents.ts';
import { TrafficAnalysis } from '../traffic-analysis.ts';
import { isYoungAt, microsOf, Sample } from '../windows/sample.ts';
import { Windows } from '../windows/windows.ts';
import { OpenRequests } from './open-requests.ts';
import { Unrest } from './unrest.ts';

/** How far back the baseline reaches, and how often the rules forget. */
const HORIZON_MICROS = 300e6;
/** An episode that ended longer ago is the cause of nothing that goes on. */
const RECENT_MICROS = 60e6;
/** Keys are counted anew so often, so that one that becomes hot soon stands out. */
const KEYS_MICROS = 60e6;
const MOST_KEYS = 10_000;
const ROWS = 5;
const NEW_WAIT_MICROS = COLD_MICROS + 2e6;
const MOST_UNANSWERED_SAMPLES = 1000;

/** The analysis of one kind of traffic with no end: it sees the requests that are still open, and forgets what is old. */
export class WatchedTraffic extends TrafficAnalysis {
  private readonly requests = new OpenRequests();
  private readonly unrest = new Unrest();
  private cutUntil = 0;
  private waits: readonly LongWait[] = [];
  /** The rules that had something to tell of late. */
  private readonly active = new Map<Rule, number>();
  private renewed: { keys: number; rules: number } | undefined;

  constructor(
    scope: Scope,
    private readonly state: TrafficState,
    distinctKeys: number,
  ) {
    super(scope, state, Math.min(distinctKeys, MOST_KEYS), ROWS, new History(new Windows(true)));
  }

  override record(record: TrafficRecord, log: ConnectionLog): void {
    if (record.kind !== 'request') this.requests.settle(record);
    else if (!(record.streamDiagnostics && isOfTap(record.streamDiagnostics))) this.requests.add(record, log);
    super.record(record, log);
  }

  override filteredOut(record: TrafficRecord, log: ConnectionLog): void {
    if (record.kind !== 'request') this.requests.settle(record);
    super.filteredOut(record, log);
  }

  /** Moves on to a whole second. While an incident lasts, the baseline is what came before its `onset`. */
  advance(now: Timestamp, onset: number | undefined, isLast: boolean): void {
    const { state, history } = this;
    const micros = microsOf(now);
    state.clock = now;
    const latest = history.windows.all.at(-1);
    this.unrest.add(latest?.end === micros ? latest.samples : []);
    if (isLast) history.windows.watchedUntil = undefined;
    else history.windows.advance(micros, HORIZON_MICROS, onset);
    const overdue = this.requests.overdueAt(now, Math.max(micros - HORIZON_MICROS, this.cutUntil));
    this.waits = overdue.map(({ notice, request, connection }) => this.rules.waitOf(notice, request, now, connection));

    this.renewed ??= { keys: micros, rules: micros };
    if (micros - this.renewed.keys >= KEYS_MICROS) {
      this.renewed.keys = micros;
      this.countKeysAnew();
    }
    if (micros - this.renewed.rules >= HORIZON_MICROS) {
      this.renewed.rules = micros;
      for (const [rule, at] of this.active) if (micros - at > RECENT_MICROS) this.active.delete(rule);
      this.rules.forget(
        microsAfter(now, -HORIZON_MICROS),
        (rule) => rule.forget !== undefined || !this.active.has(rule),
      );
    }
  }

  /** Of late, or still going on. Without `readsHistory` it asks only the rules that are quick to answer. */
  verdictsAt(now: Timestamp, readsHistory: boolean): Verdicts[] {
    const micros = microsOf(now);
    const isRecent = (episode: Episode): boolean => Math.abs(micros - lastSeen(episode)) <= RECENT_MICROS;
    const verdicts = readsHistory
      ? this.rules.conclude(this.totalsOf(this.history.sumUp(undefined, this.unanswered(), micros), this.waits))
      : this.rules.concludeAtOnce(this.waits);
    return verdicts.map((one) => {
      const episodes = one.episodes.filter(isRecent);
      if (episodes.length > 0) this.active.set(one.rule, micros);
      return { ...one, episodes };
    });
  }

  /** Whether a search may find something new. */
  get isUneasy(): boolean {
    const isNew = ({ micros }: LongWait): boolean => micros < NEW_WAIT_MICROS;
    return this.unrest.isUneasy || this.waits.some((wait) => isNew(wait) && isUnanswered(wait));
  }

  /** Takes a time out of the history, with the requests that were lost in it. */
  cut(from: number, until: number): void {
    this.history.windows.cut(from, until);
    this.cutUntil = until;
  }

  /** These findings have closed, so what comes later is not added to their figures. */
  settle(codes: ReadonlySet<string>, now: Timestamp): void {
    this.rules.forget(now, (rule) => rule.codes.some((code) => codes.has(code)));
  }

  /** The clock has been set back, so nothing that is known can be compared with what comes. */
  turnBack(): void {
    this.history.windows.clear();
    this.cutUntil = 0;
    this.state.clock = this.renewed = undefined;
  }

  private unanswered(): Sample[] {
    const waits = this.waits.filter(isUnanswered);
    const stride = Math.ceil(waits.length / MOST_UNANSWERED_SAMPLES);
    return waits.flatMap(({ record, request, connection, micros }, index) => {
      if (index % stride !== 0) return [];
      const call = this.calls.of(record, connection);
      const exchange = { call, record, request, reason: undefined, micros, bytes: request.size };
      const sample = new Sample({ ...exchange, outcome: 'unanswered' }, microsOf(request.at));
      sample.weight = Math.min(stride, waits.length - index);
      return sample;
    });
  }
}

/** A call that may well take long is judged once it has ended, and so is one that may have met a cold server. */
function isUnanswered(wait: LongWait): boolean {
  const { request, micros, connection } = wait;
  const mayBeCold = micros < COLD_MICROS && isYoungAt(connection.info, microsOf(request.at));
  return !mayBeCold && (wait.isLate || isLongTask(request.traits, micros));
}
