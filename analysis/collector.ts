import { type PacketCensus, unreadPackets } from '../capture/network/census.ts';
import { microsBetween } from '../capture/stream.ts';
import { apparentType } from '../dissectors/engine/value-types.ts';
import type { ConnectionInfo } from '../records/connection-info.ts';
import { hostOf } from '../records/connection-info.ts';
import type { Limits } from '../records/limits.ts';
import type { RecordSink } from '../records/pipeline.ts';
import { isOfTap } from '../records/problems.ts';
import type { RequestStub, TrafficRecord } from '../records/record.ts';
import { ConnectionLog } from './connection-log.ts';
import { Causes, refTo } from './counts/causes.ts';
import type { Counter } from './counts/counter.ts';
import { Keys } from './counts/keys.ts';
import { type Latency, latencyOf } from './counts/latencies.ts';
import { type OperationCounter, Operations } from './counts/operations.ts';
import { Places } from './counts/places.ts';
import { Statements } from './counts/statements.ts';
import { TimeSteps } from './counts/timeline.ts';
import { Top } from './counts/top.ts';
import { excerpt, keyExcerpt } from './excerpt.ts';
import { unansweredBecause, unansweredUntil } from './findings/support/unanswered-request.ts';
import type { ConnectionRow, Report, SlowRequest } from './report.ts';
import { RuleRunner } from './rule-runner.ts';

export const DEFAULT_ROWS = 20;
const LONGEST_SOFTWARE = 200;
const RECENT_LOGS = 256;

/** Gathers the report in one pass, in bounded memory. A report can be taken at any time. */
export class Collector implements RecordSink {
  private messages = 0;
  private readonly operations = new Operations();
  private readonly statements = new Statements();
  private readonly places = new Places();
  private readonly keys: Keys;
  private readonly slowest: Top<SlowRequest>;
  private readonly causes = new Causes();
  private readonly time = new TimeSteps();
  private readonly rules = new RuleRunner((record) => this.counterOfKind(record).latencies.usual);
  private readonly open = new Map<ConnectionInfo, ConnectionLog>();
  /** By the end of their connection's number, which is quicker than the map. */
  private readonly recent = new Array<ConnectionLog | undefined>(RECENT_LOGS).fill(undefined);
  private readonly ended: ConnectionRow[] = [];
  private notListed = 0;
  /** Of the connections that have ended. */
  private readonly payload = { bytes: 0, undecodedBytes: 0 };
  /** Under a filter: the open requests that it kept out. */
  private keptOut: WeakSet<RequestStub> | undefined;

  /** `rows` is the length of the lists that have no natural end, such as the slowest requests. */
  constructor(
    private readonly limits: Limits,
    private readonly rows = DEFAULT_ROWS,
  ) {
    this.keys = new Keys(limits.distinctKeys, rows);
    this.slowest = new Top(rows);
  }

  record(record: TrafficRecord): void {
    const { kind, message, request } = record;
    const log = this.logOf(record);
    log.lastRecord = record.n;
    log.lastRecordAt = record.at;
    if (record.streamDiagnostics && isOfTap(record.streamDiagnostics)) {
      this.setApart(record, log);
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
  filteredOut(record: TrafficRecord): void {
    this.keptOut ??= new WeakSet();
    if (record.stub) this.keptOut.add(record.stub);
    if (isOfTap(record.streamDiagnostics)) this.rules.ofTap(record, this.logOf(record), false);
    else this.rules.record(record, this.logOf(record), false);
  }

  connectionEnded(info: ConnectionInfo): void {
    const log = this.open.get(info) ?? new ConnectionLog(info);
    this.open.delete(info);
    this.rules.connectionEnded(log);
    if (!this.isOfInterest(log)) return;
    addPayload(this.payload, log);
    if (this.ended.length < this.limits.connections) this.ended.push(log.row());
    else this.notListed++;
  }

  report(census?: PacketCensus): Report {
    const { keys } = this;
    const hotKeys = keys.counts.hottest(this.rows);
    const keyCounting = keys.counts.counting();
    const largestKeys = keys.largest.items();
    const [operations, statements] = [this.operations.rows(), this.statements.rows()];
    const servers = this.places.servers.rows('server');
    const stillOpen = [...this.open.values()].filter((log) => this.isOfInterest(log));
    const lookups = (target: string | undefined): number => this.places.targets.lookups(target);
    const payload = { ...this.payload };
    for (const log of stillOpen) addPayload(payload, log);
    return {
      packets: census?.packets ?? 0,
      packetsNotRead: unreadPackets(census),
      messages: this.messages,
      totals: this.operations.totals(),
      findings: this.rules.findings({ hotKeys, keyCounting, largestKeys, operations, statements, servers, lookups }),
      coverage: { checked: this.rules.codes, notChecked: this.rules.notChecked, ...payload },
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
      connections: [...this.ended, ...stillOpen.map((log) => log.row())].sort((a, b) => a.conn - b.conn),
      connectionsNotListed: this.notListed,
      notDecoded: this.causes.notDecoded.rows(),
    };
  }

  /** What the tap did is in no table, and only a few rules hear of it. */
  private setApart(record: TrafficRecord, log: ConnectionLog): void {
    this.rules.ofTap(record, log, true);
    if (record.kind === 'notice') return;
    this.messages++;
    log.messages++;
  }

  private isOfInterest({ lastRecord }: ConnectionLog): boolean {
    return lastRecord !== undefined || !this.keptOut;
  }

  private logOf({ connection, message }: TrafficRecord): ConnectionLog {
    let log = this.recent[connection.conn % RECENT_LOGS];
    if (log?.info !== connection) {
      log = this.open.get(connection) ?? new ConnectionLog(connection);
      this.open.set(connection, log);
      this.recent[connection.conn % RECENT_LOGS] = log;
    }
    const { software } = message;
    if (software && !log.software && message.kind === 'request') {
      const [name, version] = [software.name, software.version].map((text) => text && excerpt(text, LONGEST_SOFTWARE));
      log.software = { name, version };
    }
    return log;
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
    if (message.status === 'error') this.causes.addError(record);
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

function addPayload(sum: { bytes: number; undecodedBytes: number }, { info, messageBytes }: ConnectionLog): void {
  const bytes = info.clientBytes + info.serverBytes;
  sum.bytes += bytes;
  sum.undecodedBytes += Math.max(0, bytes - messageBytes);
}
