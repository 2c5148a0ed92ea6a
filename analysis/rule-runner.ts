import { microsBetween } from '../capture/stream.ts';
import type { Kind } from '../dissectors/engine/message.ts';
import type { RequestStub, TrafficRecord } from '../records/record.ts';
import type { ConnectionLog } from './connection-log.ts';
import { inOrderOfTelling } from './finding-order.ts';
import { RULES } from './findings/index.ts';
import { LONG_WAIT_MICROS, LongWait } from './findings/support/long-wait.ts';
import type { Figures, Hook, Rule } from './findings/support/rule.ts';
import { TrafficState } from './findings/support/traffic-state.ts';
import { unansweredUntil } from './findings/support/unanswered-request.ts';
import type { Finding } from './report.ts';

type Hooks = Readonly<Record<Kind | 'facts' | 'diagnostics', readonly Hook[]>>;

function hooksOf(rules: readonly Rule[]): Hooks {
  const all = (name: keyof Hooks): Hook[] => rules.flatMap((rule) => rule[name] ?? []);
  return {
    request: all('request'),
    response: all('response'),
    event: all('event'),
    notice: all('notice'),
    facts: all('facts'),
    diagnostics: all('diagnostics'),
  };
}

/** Shows each record to the rules that ask for it, and gathers their findings. */
export class RuleRunner {
  private readonly traffic = new TrafficState();
  private readonly rules = RULES.map((make) => make(this.traffic));
  private readonly ofSelected = hooksOf(this.rules);
  private readonly ofFilteredOut = hooksOf(this.rules.filter(({ seesFilteredOut }) => seesFilteredOut));
  private readonly ofLongWaits = this.rules.filter(({ longWait }) => longWait);

  /** `usualLatency` gives the median so far of a reply's operation or statement, if there were enough of them. */
  constructor(private readonly usualLatency: (record: TrafficRecord) => number | undefined) {}

  get codes(): string[] {
    return this.rules.map(({ code }) => code);
  }

  get notChecked(): string[] {
    return this.rules.flatMap((rule) => rule.notChecked?.() ?? []);
  }

  record(record: TrafficRecord, connection: ConnectionLog, selected: boolean): void {
    const { kind, message } = record;
    const { traffic } = this;
    const hooks = selected ? this.ofSelected : this.ofFilteredOut;
    connection.note(record);
    if (kind === 'notice') traffic.noteNotice(record);
    else traffic.noteMessage(record, connection);
    if (kind === 'request' && message.facts) traffic.locks.requested(record, message.facts, connection);
    const ofKind = kind === 'request' ? hooks.request : kind === 'response' ? hooks.response : hooks[kind];
    for (const hook of ofKind) hook(record, connection, selected);
    if (message.facts) for (const hook of hooks.facts) hook(record, connection, selected);
    if (message.diagnostics || record.streamDiagnostics)
      for (const hook of hooks.diagnostics) hook(record, connection, selected);
    if (selected && record.request && kind !== 'event') this.endWait(record, record.request, connection);
    if (kind === 'response' && traffic.locks.isInUse) traffic.locks.answered(record, connection);
  }

  connectionEnded(connection: ConnectionLog): void {
    const { lastRecord: n, lastRecordAt: at, info } = connection;
    if (n !== undefined && at)
      for (const rule of this.rules)
        rule[info.decoded ? 'connectionEnded' : 'undecodedEnded']?.(connection, { n, at, connection: info });
    this.traffic.noteEnd(connection);
  }

  findings(figures: Figures): Finding[] {
    return inOrderOfTelling(this.rules.map((rule) => [rule, rule.conclude(figures)]));
  }

  private endWait(record: TrafficRecord, request: RequestStub, connection: ConnectionLog): void {
    const until = record.kind === 'response' ? record.at : unansweredUntil(record);
    if (!until || !(microsBetween(request.at, until) >= LONG_WAIT_MICROS || record.message.facts?.lockRefused)) return;
    const wait = new LongWait(record, request, until, connection, this.usualLatency(record), this.traffic);
    for (const rule of this.ofLongWaits) rule.longWait?.(wait);
  }
}
