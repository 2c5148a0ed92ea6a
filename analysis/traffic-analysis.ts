import { microsBetween } from '../capture/stream.ts';
import { apparentType } from '../dissectors/engine/value-types.ts';
import { isOfTap } from '../records/problems.ts';
import type { RequestStub, TrafficRecord } from '../records/record.ts';
import { refTo } from './case.ts';
import type { ConnectionLog } from './connection-log.ts';
import { Calls, type CountedCall } from './counts/calls.ts';
import { Causes } from './counts/causes.ts';
import { Keys } from './counts/keys.ts';
import { OpaqueBytes } from './counts/opaque.ts';
import { TimeSteps } from './counts/timeline.ts';
import { Top } from './counts/top.ts';
import { type BlindSpot, identityAndSeverityOf } from './episode.ts';
import { excerpt, keyExcerpt } from './excerpt.ts';
import type { Scope } from './findings/index.ts';
import type { LongWait } from './findings/support/long-wait.ts';
import type { Totals } from './findings/support/rule.ts';
import type { TrafficState } from './findings/support/traffic-state.ts';
import { isLongTask, unansweredBecause, unansweredUntil } from './findings/support/unanswered-request.ts';
import { History, type Past } from './history.ts';
import type { Verdicts } from './incidents.ts';
import type { SlowRequest, Tables } from './report.ts';
import { RuleRunner } from './rule-runner.ts';
import { timelineEvents } from './timeline-events.ts';

/** The counts, the history and the rules for one kind of traffic: that of clients, or that between members. */
export class TrafficAnalysis {
  readonly rules: RuleRunner;
  readonly causes = new Causes();
  readonly opaque = new OpaqueBytes();
  private messages = 0;
  private readonly time = new TimeSteps();
  protected readonly calls = new Calls(this.time);
  private keys: Keys;
  private readonly slowest: Top<SlowRequest>;
  /** Under a filter: the open requests that it kept out. */
  private keptOut: WeakSet<RequestStub> | undefined;

  constructor(
    scope: Scope,
    traffic: TrafficState,
    private readonly distinctKeys: number,
    private readonly rows: number,
    readonly history = new History(),
  ) {
    this.rules = new RuleRunner(scope, traffic, (record, log) => {
      const { ofStatement, operation } = this.calls.of(record, log);
      return (ofStatement ?? operation).latencies.usual;
    });
    this.keys = new Keys(distinctKeys, rows);
    this.slowest = new Top(rows);
  }

  get blindSpots(): BlindSpot[] {
    return [...this.rules.blindSpots, ...(this.history.windows.hasEstimates ? [{ of: 'small-groups' } as const] : [])];
  }

  record(record: TrafficRecord, log: ConnectionLog): void {
    const { kind, message, request } = record;
    log.lastRecord = record.n;
    log.lastRecordAt = record.at;
    if (record.streamDiagnostics && isOfTap(record.streamDiagnostics)) {
      this.setApart(record, log);
      return;
    }
    if (message.facts?.isPartial) {
      this.addPart(record, log);
      return;
    }
    const latencyUs = kind === 'response' ? record.latencyUs : undefined;
    this.rules.record(record, log, true, latencyUs);
    if (message.diagnostics || record.streamDiagnostics) this.causes.addDiagnostics(record);
    if (kind === 'notice' && !request) return;

    const call = this.calls.of(record, log);
    const waitsByDesign = latencyUs !== undefined && request?.traits.blocks;
    const latency = waitsByDesign ? undefined : latencyUs;
    if (waitsByDesign) call.operation.waits.add(latencyUs);
    if (kind === 'request') this.time.addRequest(record.at);
    else if (kind === 'response') this.addReply(record, latency, call);
    else if (kind === 'notice') this.addUnanswered(record, call);
    else this.time.addEvent(record.at, message.status === 'error', call.lane);
    if (message.status === 'error' && kind !== 'notice') this.causes.addError(record);
    if (kind !== 'event') call.ofStatement?.add(record, latency);
    for (const counter of call.counters) counter.add(record, latency);
    if (request && this.keptOut?.delete(request)) this.bringIn(record, request, call);
    if (kind === 'notice') return;
    this.history.add(record, call, latencyUs);
    this.messages++;
    log.messages++;
    this.keys.add(record);
    this.opaque.add(record);
  }

  /** What a filter keeps out is not counted, but still tells who a client is and whether a cursor was closed. */
  filteredOut(record: TrafficRecord, log: ConnectionLog): void {
    this.keptOut ??= new WeakSet();
    if (record.stub) this.keptOut.add(record.stub);
    if (isOfTap(record.streamDiagnostics)) this.rules.ofTap(record, log, false);
    else if (!record.message.facts?.isPartial) this.rules.record(record, log, false);
    this.history.filteredOut(record);
  }

  connectionEnded(log: ConnectionLog): void {
    this.rules.connectionEnded(log);
    this.history.connectionEnded(log.info);
  }

  /** Against a baseline, the verdicts lack what was so there too. */
  sumUp(baseline?: TrafficAnalysis): { readonly tables: Tables; readonly verdicts: Verdicts[] } {
    const { keys, calls, time } = this;
    const past = this.history.sumUp(baseline?.history);
    const totals = { ...this.totalsOf(past, []), axis: time.axis };
    const { hotKeys, keyCounting, largestKeys } = totals;
    const verdicts = this.rules.conclude(totals);
    const tables = {
      messages: this.messages,
      totals: calls.operations.totals(),
      operations: calls.operations.rows(),
      statements: calls.statements.rows(),
      targets: calls.targets.rows('target'),
      servers: calls.servers.rows('server'),
      clients: calls.clients.hostRows(),
      services: calls.clients.serviceRows(),
      hotKeys: hotKeys.map(({ since: _, until: __, example: ___, ...hotKey }) => hotKey),
      keyCounting,
      largestKeys: largestKeys.map(({ found: _, ...largeKey }) => largeKey),
      partitions: keys.skews(),
      slowest: this.slowest.items(),
      errors: this.causes.errors.rows(),
      timeline: time.timeline(timelineEvents(past.rareEvents, verdicts, time.axis)),
      latencyDistribution: time.distribution(),
    };
    return { tables, verdicts: baseline ? newIn(verdicts, baseline.sumUp().verdicts) : verdicts };
  }

  protected totalsOf(past: Past, openWaits: readonly LongWait[]): Totals {
    const { counts, largest } = this.keys;
    const lookups = (target: string | undefined): number => this.calls.targets.lookups(target);
    const ofKeys = { hotKeys: counts.hottest(this.rows), keyCounting: counts.counting(), largestKeys: largest.items() };
    return { ...ofKeys, lookups, openWaits, axis: undefined, ...past };
  }

  protected countKeysAnew(): void {
    this.keys = new Keys(this.distinctKeys, this.rows);
  }

  /** What the tap did is in no table, and only a few rules hear of it. */
  private setApart(record: TrafficRecord, log: ConnectionLog): void {
    this.rules.ofTap(record, log, true);
    if (record.kind === 'notice') return;
    this.messages++;
    log.messages++;
  }

  /** A call is counted and timed once, by its last reply. The others add only their bytes. */
  private addPart(record: TrafficRecord, log: ConnectionLog): void {
    if (record.message.diagnostics || record.streamDiagnostics) this.causes.addDiagnostics(record);
    for (const counter of this.calls.of(record, log).counters) counter.bytes += record.size ?? 0;
    this.messages++;
    log.messages++;
  }

  private addUnanswered(record: TrafficRecord, call: CountedCall): void {
    const { request } = record;
    const [because, until] = [unansweredBecause(record), unansweredUntil(record)];
    if (!until || !request) return;
    const micros = microsBetween(request.at, until);
    if (because) this.time.addWait(until, micros, call.lane);
    if (because === 'no-reply' || (!because && isLongTask(request.traits, micros)))
      this.history.addUnanswered(record, call, micros);
  }

  private addReply(record: TrafficRecord, latencyUs: number | undefined, { lane }: CountedCall): void {
    const { request } = record;
    this.time.addReply(record, latencyUs, lane);
    if (!request || latencyUs === undefined || !this.slowest.admits(latencyUs)) return;
    const { op, connection, keyType, statement } = record;
    const [target, key] = [record.target && excerpt(record.target), keyExcerpt(record.key)];
    const place = { ...refTo(request), reply: refTo(record), conn: connection.conn };
    const isHousekeeping = request.traits.isHousekeeping || undefined;
    this.slowest.add(latencyUs, { latencyUs, ...place, op, target, key, keyType, statement, isHousekeeping });
  }

  /** A reply that passes the filter brings its request in, so that `status == error` shows whose errors they are. */
  private bringIn(record: TrafficRecord, request: RequestStub, { counters, ofStatement }: CountedCall): void {
    const { at, target, key, keyType, cursor } = request;
    for (const counter of counters) counter.requests++;
    if (ofStatement) ofStatement.requests++;
    if (ofStatement && cursor === undefined) ofStatement.runs++;
    this.time.addRequest(at);
    if (key !== undefined) this.keys.counts.add(target, key, keyType ?? apparentType(key), record);
  }
}

/** What has a chart is a change, and has been held against the baseline already. Any other episode is old if the baseline has its like. */
function newIn(verdicts: readonly Verdicts[], ofBaseline: readonly Verdicts[]): Verdicts[] {
  const old = new Set(ofBaseline.flatMap(({ episodes }) => episodes.map(identityAndSeverityOf)));
  return verdicts.map((one) => ({
    ...one,
    episodes: one.episodes.filter((it) => it.chart || !old.has(identityAndSeverityOf(it))),
  }));
}
