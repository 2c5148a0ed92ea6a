import { microsBetween } from '../capture/stream.ts';
import { apparentType } from '../dissectors/engine/value-types.ts';
import { hostOf } from '../records/connection-info.ts';
import { isOfTap } from '../records/problems.ts';
import type { RequestStub, TrafficRecord } from '../records/record.ts';
import { refTo } from './case.ts';
import type { ConnectionLog } from './connection-log.ts';
import { Causes } from './counts/causes.ts';
import type { Counter } from './counts/counter.ts';
import { Keys } from './counts/keys.ts';
import { type Latency, latencyOf } from './counts/latencies.ts';
import { type OperationCounter, Operations } from './counts/operations.ts';
import { Places } from './counts/places.ts';
import { Statements } from './counts/statements.ts';
import { TimeSteps } from './counts/timeline.ts';
import { Top } from './counts/top.ts';
import { excerpt, keyExcerpt } from './excerpt.ts';
import type { Scope } from './findings/index.ts';
import type { TrafficState } from './findings/support/traffic-state.ts';
import { unansweredBecause, unansweredUntil } from './findings/support/unanswered-request.ts';
import type { Verdicts } from './incidents.ts';
import type { SlowRequest, Tables } from './report.ts';
import { RuleRunner } from './rule-runner.ts';

/** The counts and the rules for one kind of traffic: that of clients, or that between members. */
export class Ledger {
  readonly rules: RuleRunner;
  readonly causes = new Causes();
  private messages = 0;
  private readonly operations = new Operations();
  private readonly statements = new Statements();
  private readonly places = new Places();
  private readonly keys: Keys;
  private readonly slowest: Top<SlowRequest>;
  private readonly time = new TimeSteps();
  /** Under a filter: the open requests that it kept out. */
  private keptOut: WeakSet<RequestStub> | undefined;

  constructor(
    scope: Scope,
    traffic: TrafficState,
    distinctKeys: number,
    private readonly rows: number,
  ) {
    this.rules = new RuleRunner(scope, traffic, (record) => this.counterOfKind(record).latencies.usual);
    this.keys = new Keys(distinctKeys, rows);
    this.slowest = new Top(rows);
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

    const operation = this.findCounters(record, log);
    let latency: Latency | undefined;
    if (kind === 'request') this.time.addRequest(record.at);
    else if (kind === 'response') {
      if (latencyUs !== undefined) latency = latencyOf(latencyUs);
      if (latency !== undefined && request?.traits.blocks) {
        operation.waits.add(latency);
        latency = undefined;
      }
      this.addReply(record, latency, log);
    } else if (kind === 'notice') this.addUnanswered(record, log);
    else this.time.addEvent(record.at, message.status === 'error', log.lane);
    if (message.status === 'error' && kind !== 'notice') this.causes.addError(record);
    const { statement } = record;
    if (statement !== undefined && kind !== 'event')
      this.statements.of(record.protocol, statement).add(record, latency);
    operation.add(record, latency);
    for (const counter of log.places) counter.add(record, latency);
    if (request && this.keptOut?.delete(request)) this.bringIn(record, request, log);
    if (kind === 'notice') return;
    this.messages++;
    log.messages++;
    this.keys.add(record);
  }

  /** What a filter keeps out is not counted, but still tells who a client is and whether a cursor was closed. */
  filteredOut(record: TrafficRecord, log: ConnectionLog): void {
    this.keptOut ??= new WeakSet();
    if (record.stub) this.keptOut.add(record.stub);
    if (isOfTap(record.streamDiagnostics)) this.rules.ofTap(record, log, false);
    else if (!record.message.facts?.isPartial) this.rules.record(record, log, false);
  }

  sumUp(): { readonly tables: Tables; readonly verdicts: Verdicts[] } {
    const { keys } = this;
    const hotKeys = keys.counts.hottest(this.rows);
    const keyCounting = keys.counts.counting();
    const largestKeys = keys.largest.items();
    const [operations, statements] = [this.operations.rows(), this.statements.rows()];
    const servers = this.places.servers.rows('server');
    const lookups = (target: string | undefined): number => this.places.targets.lookups(target);
    const tables = {
      messages: this.messages,
      totals: this.operations.totals(),
      operations,
      statements,
      targets: this.places.targets.rows('target'),
      servers,
      clients: this.places.clients.rows('client'),
      hotKeys: hotKeys.map(({ since: _, until: __, example: ___, ...hotKey }) => hotKey),
      keyCounting,
      largestKeys: largestKeys.map(({ found: _, ...largeKey }) => largeKey),
      partitions: keys.skews(),
      slowest: this.slowest.items(),
      errors: this.causes.errors.rows(),
      timeline: this.time.timeline(),
      latencyDistribution: this.time.distribution(),
    };
    const figures = { hotKeys, keyCounting, largestKeys, operations, statements, servers, lookups };
    return { tables, verdicts: this.rules.conclude(figures) };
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
    const operation = this.findCounters(record, log);
    for (const counter of [operation, ...log.places]) counter.bytes += record.size ?? 0;
    this.messages++;
    log.messages++;
  }

  /** Points the log's counters at those of this record. */
  private findCounters(record: TrafficRecord, log: ConnectionLog): OperationCounter {
    const { target, connection } = record;
    const { client, server } = connection;
    let { route } = log;
    if (!route || (route.server === undefined && client && server)) {
      route = client && server ? this.places.routeOf(server, hostOf(client)) : this.places.routeOf();
      if (route.server) log.lane = this.time.laneOf(route.server);
    }
    if (route !== log.route || target !== log.target) {
      log.route = route;
      log.target = target;
      log.places = this.places.countersOf(route, target);
    }
    log.operation = this.operations.of(record, log.operation);
    return log.operation;
  }

  private counterOfKind(record: TrafficRecord): Counter {
    const { protocol, statement } = record;
    return statement === undefined ? this.operations.of(record, undefined) : this.statements.of(protocol, statement);
  }

  private addUnanswered(record: TrafficRecord, { lane }: ConnectionLog): void {
    const until = unansweredBecause(record) && unansweredUntil(record);
    if (until && record.request) this.time.addWait(until, microsBetween(record.request.at, until), lane);
  }

  private addReply(record: TrafficRecord, latency: Latency | undefined, { lane }: ConnectionLog): void {
    const { request, message } = record;
    this.time.addReply(record.at, message.status === 'error', latency, lane);
    if (request && latency && this.slowest.admits(latency.micros)) this.addSlow(record, request, latency.micros);
  }

  private addSlow(record: TrafficRecord, request: RequestStub, latencyUs: number): void {
    const { op, connection, keyType } = record;
    const [target, key] = [record.target && excerpt(record.target), keyExcerpt(record.key)];
    const slow = {
      latencyUs,
      ...refTo(request),
      reply: refTo(record),
      conn: connection.conn,
      op,
      target,
      key,
      keyType,
      statement: record.statement,
    };
    this.slowest.add(latencyUs, slow);
  }

  /** A reply that passes the filter brings its request in, so that `status == error` shows whose errors they are. */
  private bringIn(record: TrafficRecord, request: RequestStub, log: ConnectionLog): void {
    const { at, target, key, keyType, statement, cursor } = request;
    for (const counter of [log.operation, ...log.places]) if (counter) counter.requests++;
    const ofStatement = statement === undefined ? undefined : this.statements.of(record.protocol, statement);
    if (ofStatement) ofStatement.requests++;
    if (ofStatement && cursor === undefined) ofStatement.runs++;
    this.time.addRequest(at);
    if (key !== undefined) this.keys.counts.add(target, key, keyType ?? apparentType(key), record);
  }
}
