import type { Kind } from '../dissectors/engine/message.ts';
import type { TrafficRecord } from '../records/record.ts';
import type { ConnectionLog } from './connection-log.ts';
import { RULES } from './findings/index.ts';
import { type Figures, type Hook, type Rule, TrafficClock } from './findings/support/rule.ts';
import type { Finding } from './report.ts';

const SEVERITY_ORDER = ['error', 'warning', 'info'];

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
  private readonly clock = new TrafficClock();
  private readonly rules = RULES.map((make) => make(this.clock));
  private readonly ofSelected = hooksOf(this.rules);
  private readonly ofFilteredOut = hooksOf(this.rules.filter(({ seesFilteredOut }) => seesFilteredOut));

  get codes(): string[] {
    return this.rules.map(({ code }) => code);
  }

  record(record: TrafficRecord, connection: ConnectionLog, selected: boolean): void {
    const { kind, message } = record;
    const hooks = selected ? this.ofSelected : this.ofFilteredOut;
    connection.note(record);
    if (kind !== 'notice') this.clock.now = record.at;
    const ofKind = kind === 'request' ? hooks.request : kind === 'response' ? hooks.response : hooks[kind];
    for (const hook of ofKind) hook(record, connection, selected);
    if (message.facts) for (const hook of hooks.facts) hook(record, connection, selected);
    if (message.diagnostics || record.streamDiagnostics)
      for (const hook of hooks.diagnostics) hook(record, connection, selected);
  }

  connectionEnded(connection: ConnectionLog): void {
    if (connection.lastRecord === undefined || !connection.info.decoded) return;
    for (const rule of this.rules) rule.connectionEnded?.(connection);
  }

  findings(figures: Figures): Finding[] {
    return this.rules
      .flatMap((rule) => {
        const conclusion = rule.conclude(figures);
        return conclusion ? [{ code: rule.code, ...conclusion }] : [];
      })
      .sort((a, b) => SEVERITY_ORDER.indexOf(a.severity) - SEVERITY_ORDER.indexOf(b.severity));
  }
}
