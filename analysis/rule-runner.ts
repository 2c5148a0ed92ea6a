import { microsBetween, type Timestamp } from '../capture/stream.ts';
import type { RequestStub, TrafficRecord } from '../records/record.ts';
import type { ConnectionLog } from './connection-log.ts';
import type { BlindSpot } from './episode.ts';
import { RULES, type Scope } from './findings/index.ts';
import { LONG_WAIT_MICROS, LongWait } from './findings/support/long-wait.ts';
import type { Hook, Rule, Totals } from './findings/support/rule.ts';
import type { TrafficState } from './findings/support/traffic-state.ts';
import { unansweredUntil } from './findings/support/unanswered-request.ts';
import type { Verdicts } from './incidents.ts';

type ResponseHook = 'response' | 'firstResponse' | 'login' | 'result';
type Hooks = Readonly<Record<'request' | ResponseHook | 'event' | 'notice' | 'facts' | 'diagnostics' | 'ofTap', Hook>>;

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
    response: all('response'),
    firstResponse: all('firstResponse'),
    login: all('login'),
    result: all('result'),
    event: all('event'),
    notice: all('notice'),
    facts: all('facts'),
    diagnostics: all('diagnostics'),
    ofTap: all('ofTap'),
  };
}

interface Ranked extends Omit<Verdicts, 'episodes'> {
  readonly make: (traffic: TrafficState) => Rule;
}

/** The rules, by what they ask for. */
interface RuleSet {
  readonly ranked: readonly Ranked[];
  readonly rules: readonly Rule[];
  readonly ofSelected: Hooks;
  readonly ofFilteredOut: Hooks;
  readonly ofLongWaits: readonly Rule[];
}

function setOf(ranked: readonly Ranked[]): RuleSet {
  const rules = ranked.map(({ rule }) => rule);
  return {
    ranked,
    rules,
    ofSelected: hooksOf(rules),
    ofFilteredOut: hooksOf(rules.filter(({ seesFilteredOut }) => seesFilteredOut)),
    ofLongWaits: rules.filter(({ longWait }) => longWait),
  };
}

/** Shows each record to the rules that ask for it, and gathers their findings. */
export class RuleRunner {
  private set: RuleSet;

  /** `usualLatency` gives the median so far of a reply's operation or statement, if there were enough of them. */
  constructor(
    scope: Scope,
    private readonly traffic: TrafficState,
    private readonly usualLatency: (record: TrafficRecord, connection: ConnectionLog) => number | undefined,
  ) {
    this.set = setOf(
      RULES.flatMap(([make, scopes], rank) => (scopes.includes(scope) ? { make, rule: make(traffic), rank } : [])),
    );
  }

  get codes(): string[] {
    return this.set.rules.flatMap(({ codes }) => codes);
  }

  get blindSpots(): BlindSpot[] {
    const ofRules = this.set.rules.flatMap((rule) => rule.blindSpot?.() ?? []);
    return this.traffic.hasDroppedGroups ? [...ofRules, { of: 'rare-groups' }] : ofRules;
  }

  /** `latencyUs` is a response's. */
  record(record: TrafficRecord, connection: ConnectionLog, selected: boolean, latencyUs?: number): void {
    const { kind, message, request } = record;
    const hooks = selected ? this.set.ofSelected : this.set.ofFilteredOut;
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
    (selected ? this.set.ofSelected : this.set.ofFilteredOut).ofTap(record, connection, selected);
  }

  connectionEnded(connection: ConnectionLog): void {
    const { lastRecord: n, lastRecordAt: at, info } = connection;
    if (n !== undefined && at)
      for (const rule of this.set.rules)
        rule[info.decoded ? 'connectionEnded' : 'undecodedEnded']?.(connection, { n, at, connection: info });
    this.traffic.noteEnd(connection);
  }

  conclude(totals: Totals): Verdicts[] {
    return this.set.ranked.map(({ rule, rank }) => ({ rule, rank, episodes: rule.conclude(totals) }));
  }

  /** Of the rules that need no totals. */
  concludeAtOnce(openWaits: readonly LongWait[]): Verdicts[] {
    return this.set.ranked.flatMap(({ rule, rank }) =>
      rule.readsTotals ? [] : { rule, rank, episodes: rule.conclude({ openWaits }) },
    );
  }

  /** Lets some rules forget what is old. Those that cannot are begun afresh. */
  forget(before: Timestamp, isChosen: (rule: Rule) => boolean): void {
    const renewed = this.set.ranked.map((it) => {
      if (!isChosen(it.rule)) return it;
      it.rule.forget?.(before);
      return it.rule.forget ? it : { ...it, rule: it.make(this.traffic) };
    });
    this.set = setOf(renewed);
  }

  waitOf(record: TrafficRecord, request: RequestStub, until: Timestamp, connection: ConnectionLog): LongWait {
    return new LongWait(record, request, until, connection, this.usualLatency(record, connection), this.traffic);
  }

  private request(hooks: Hooks, record: TrafficRecord, connection: ConnectionLog, selected: boolean): void {
    const { facts } = record.message;
    this.traffic.noteRequest(record, connection);
    if (facts) this.traffic.locks.requested(record, facts, connection);
    hooks.request(record, connection, selected);
  }

  private response(hooks: Hooks, record: TrafficRecord, connection: ConnectionLog, selected: boolean): void {
    const { request, message } = record;
    this.traffic.noteResponse(record, connection);
    hooks.response(record, connection, selected);
    if (connection.responses === 1) hooks.firstResponse(record, connection, selected);
    if ((request ?? message).traits.session === 'login') hooks.login(record, connection, selected);
    if (request?.key === undefined || Array.isArray(message.value)) hooks.result(record, connection, selected);
  }

  private eventOrNotice(hooks: Hooks, record: TrafficRecord, connection: ConnectionLog, selected: boolean): void {
    if (record.kind === 'notice') {
      this.traffic.noteNotice(record);
      hooks.notice(record, connection, selected);
    } else {
      this.traffic.noteFromServer(record, connection);
      hooks.event(record, connection, selected);
    }
  }

  private endWait(record: TrafficRecord, request: RequestStub, connection: ConnectionLog): void {
    const until = record.kind === 'response' ? record.at : unansweredUntil(record);
    if (!until || !(microsBetween(request.at, until) >= LONG_WAIT_MICROS || record.message.facts?.lockRefused)) return;
    const wait = this.waitOf(record, request, until, connection);
    for (const rule of this.set.ofLongWaits) rule.longWait?.(wait);
  }
}
