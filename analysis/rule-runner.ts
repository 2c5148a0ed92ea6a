import { microsBetween } from '../capture/stream.ts';
import type { RequestStub, TrafficRecord } from '../records/record.ts';
import type { ConnectionLog } from './connection-log.ts';
import type { BlindSpot } from './episode.ts';
import { RULES, type Scope } from './findings/index.ts';
import { LONG_WAIT_MICROS, LongWait } from './findings/support/long-wait.ts';
import type { Hook, Rule, Totals } from './findings/support/rule.ts';
import type { TrafficState } from './findings/support/traffic-state.ts';
import { unansweredUntil } from './findings/support/unanswered-request.ts';
import type { Verdicts } from './incidents.ts';

type RequestHook = 'request' | 'statement';
type ResponseHook = 'response' | 'firstResponse' | 'login' | 'failure' | 'result';
type Hooks = Readonly<
  Record<RequestHook | ResponseHook | 'event' | 'notice' | 'facts' | 'diagnostics' | 'ofTap', Hook>
>;

/** Of each name, one hook that calls those of all the rules. */
function hooksOf(rules: readonly Rule[]): Hooks {
  const all = (name: keyof Hooks): Hook => {
    const hooks = rules.flatMap((rule) => rule[name] ?? []);
    if (hooks.length === 1) return hooks[0] as Hook;
    return (record, connection, selected) => {
      for (const hook of hooks) hook(record, connection, selected);
    };
  };
  return {
    request: all('request'),
    statement: all('statement'),
    response: all('response'),
    firstResponse: all('firstResponse'),
    login: all('login'),
    failure: all('failure'),
    result: all('result'),
    event: all('event'),
    notice: all('notice'),
    facts: all('facts'),
    diagnostics: all('diagnostics'),
    ofTap: all('ofTap'),
  };
}

/** Shows each record to the rules that ask for it, and gathers their findings. */
export class RuleRunner {
  private readonly ranked: readonly Omit<Verdicts, 'episodes'>[];
  private readonly rules: readonly Rule[];
  private readonly ofSelected: Hooks;
  private readonly ofFilteredOut: Hooks;
  private readonly ofLongWaits: readonly Rule[];

  /** `usualLatency` gives the median so far of a reply's operation or statement, if there were enough of them. */
  constructor(
    scope: Scope,
    private readonly traffic: TrafficState,
    private readonly usualLatency: (record: TrafficRecord, connection: ConnectionLog) => number | undefined,
  ) {
    this.ranked = RULES.flatMap(([make, scopes], rank) =>
      scopes.includes(scope) ? { rule: make(traffic), rank } : [],
    );
    this.rules = this.ranked.map(({ rule }) => rule);
    this.ofSelected = hooksOf(this.rules);
    this.ofFilteredOut = hooksOf(this.rules.filter(({ seesFilteredOut }) => seesFilteredOut));
    this.ofLongWaits = this.rules.filter(({ longWait }) => longWait);
  }

  get codes(): string[] {
    return this.rules.flatMap(({ codes }) => codes);
  }

  get blindSpots(): BlindSpot[] {
    const ofRules = this.rules.flatMap((rule) => rule.blindSpot?.() ?? []);
    return this.traffic.hasDroppedGroups ? [...ofRules, { of: 'rare-groups' }] : ofRules;
  }

  /** `latencyUs` is a response's. */
  record(record: TrafficRecord, connection: ConnectionLog, selected: boolean, latencyUs?: number): void {
    const { kind, message, request } = record;
    const hooks = selected ? this.ofSelected : this.ofFilteredOut;
    if (kind === 'request') this.request(hooks, record, connection, selected);
    else if (kind === 'response') this.response(hooks, record, connection, selected);
    else this.eventOrNotice(hooks, record, connection, selected);
    if (message.facts) hooks.facts(record, connection, selected);
    if (message.diagnostics || record.streamDiagnostics) hooks.diagnostics(record, connection, selected);
    if (!request) return;
    const wasQuick = latencyUs !== undefined && latencyUs < LONG_WAIT_MICROS && !message.facts;
    if (selected && !wasQuick && kind !== 'event') this.endWait(record, request, connection);
    if (kind === 'response' && this.traffic.locks.isInUse) this.traffic.locks.answered(record, connection);
  }

  ofTap(record: TrafficRecord, connection: ConnectionLog, selected: boolean): void {
    if (record.kind !== 'notice') connection.messageBytes += record.size ?? 0;
    (selected ? this.ofSelected : this.ofFilteredOut).ofTap(record, connection, selected);
  }

  connectionEnded(connection: ConnectionLog): void {
    const { lastRecord: n, lastRecordAt: at, info } = connection;
    if (n !== undefined && at)
      for (const rule of this.rules)
        rule[info.decoded ? 'connectionEnded' : 'undecodedEnded']?.(connection, { n, at, connection: info });
    this.traffic.noteEnd(connection);
  }

  conclude(totals: Totals): Verdicts[] {
    return this.ranked.map(({ rule, rank }) => ({ rule, rank, episodes: rule.conclude(totals) }));
  }

  private request(hooks: Hooks, record: TrafficRecord, connection: ConnectionLog, selected: boolean): void {
    const { facts, statement } = record.message;
    this.traffic.noteRequest(record, connection);
    if (facts) this.traffic.locks.requested(record, facts, connection);
    hooks.request(record, connection, selected);
    if (statement !== undefined) hooks.statement(record, connection, selected);
  }

  private response(hooks: Hooks, record: TrafficRecord, connection: ConnectionLog, selected: boolean): void {
    const { request, message } = record;
    this.traffic.noteResponse(record, connection);
    hooks.response(record, connection, selected);
    if (connection.responses === 1) hooks.firstResponse(record, connection, selected);
    if ((request ?? message).traits.session === 'login') hooks.login(record, connection, selected);
    else if (message.status === 'error') hooks.failure(record, connection, selected);
    if (request?.key === undefined || Array.isArray(message.value)) hooks.result(record, connection, selected);
  }

  private eventOrNotice(hooks: Hooks, record: TrafficRecord, connection: ConnectionLog, selected: boolean): void {
    if (record.kind === 'notice') {
      this.traffic.noteNotice(record);
      hooks.notice(record, connection, selected);
    } else {
      this.traffic.noteFromServer(record, connection);
      hooks.event(record, connection, selected);
      if (record.message.status === 'error') hooks.failure(record, connection, selected);
    }
  }

  private endWait(record: TrafficRecord, request: RequestStub, connection: ConnectionLog): void {
    const until = record.kind === 'response' ? record.at : unansweredUntil(record);
    if (!until || !(microsBetween(request.at, until) >= LONG_WAIT_MICROS || record.message.facts?.lockRefused)) return;
    const wait = new LongWait(record, request, until, connection, this.usualLatency(record, connection), this.traffic);
    for (const rule of this.ofLongWaits) rule.longWait?.(wait);
  }
}
