import type { Collector } from '../analysis/collector.ts';
import type { Tap } from '../capture/tap/tap.ts';
import { SettingError } from '../dissectors/engine/settings.ts';
import { parseRule, targetsIn } from '../live/tap/faults.ts';
import { MOST_RULES } from '../live/tap/injector.ts';
import type { RuleCommand, RuleState } from '../live/tap/plan.ts';
import type { TapSource } from '../live/tap/tap-source.ts';
import { jsonLine } from '../output/record/json.ts';
import { readsHiddenData } from '../output/redact/filters.ts';
import { redacted } from '../output/redact/record.ts';
import type { Redactor } from '../output/redact/redactor.ts';
import { collectorFor } from '../output/redact/renaming.ts';
import { type Report, reportOf } from '../output/report/report.ts';
import type { ConnectionInfo } from '../records/connection-info.ts';
import { checkedFilter } from '../records/filter/checked-filter.ts';
import type { Filter } from '../records/filter/filter.ts';
import { warnOfUnknownOperation } from '../records/filter/reach.ts';
import { Vocabulary } from '../records/filter/vocabulary.ts';
import type { TrafficRecord } from '../records/record.ts';
import { faultNotice } from '../records/record-fault.ts';
import { deliver, type Sink } from '../records/run-source.ts';
import { NameWait } from '../records/streams/name-wait.ts';
import type { PipelineSettings } from '../records/streams/shared-state.ts';
import { counted } from '../records/text/quantities.ts';
import { LatestRecords } from './latest-records.ts';

export interface RecordsAnswer {
  /** As `--format json` prints them, without newlines. They are made as they are taken, and can be taken once. */
  readonly lines: Iterable<string>;
  /** As the next `after`, it gives only what is new. */
  readonly last: number;
  /** Set if records may be missing: why, and the lowest `after` that gives a complete answer. */
  readonly incomplete?: { readonly reason: string; readonly after: number } | undefined;
}

/**
 * Lets a test change a running tap's rules and ask what has passed. The tap must have been started with a plan, and
 * `runSource` must run its source with this as the sink or listener. It takes every record, whatever that run's filter.
 * A bad rule or filter is a SettingError, and a tap that can no longer answer is a CaptureError.
 */
export class TapControl implements Sink {
  private readonly vocabulary: Vocabulary;
  private readonly latest: LatestRecords;
  private readonly collector: Collector;
  /** The UI's run waits for no names, but the report counts a record only once. */
  private readonly wait = new NameWait((record) => deliver(this.collector, record, true, faultNotice));
  private last = 0;

  constructor(
    private readonly tap: Tap,
    private readonly source: TapSource,
    private readonly settings: PipelineSettings,
    private readonly warn: (text: string) => void,
    private readonly redactor?: Redactor,
  ) {
    this.vocabulary = new Vocabulary(settings.protocols);
    this.latest = new LatestRecords(settings.limits);
    this.collector = collectorFor(settings.limits, redactor);
  }

  record(record: TrafficRecord): void {
    this.last = Math.max(this.last, record.n);
    this.latest.add(record);
    this.wait.add(record.copy());
  }

  filteredOut(record: TrafficRecord): void {
    this.record(record);
  }

  connectionEnded(connection: ConnectionInfo): void {
    this.wait.afterHeld(() => this.collector.connectionEnded(connection));
  }

  /** Gives the rule's id once it is in force, on open connections too. */
  async addRule(text: string): Promise<number> {
    const { vocabulary, settings, warn } = this;
    const rule = parseRule(text, { vocabulary, settings, warn }, 'the rule');
    // A rule acts on the real traffic, so its count would confirm a guess.
    if (this.redactor && readsHiddenData(checkedFilter(rule.filter, vocabulary), settings.protocols))
      throw new SettingError('while records are redacted, a new rule cannot test keys, values, fields or texts');
    const targets = targetsIn([rule]);
    this.source.addTargets(targets);
    const [added] = await this.ask({ add: rule, targets });
    if (!added) throw new SettingError(`the tap takes at most ${MOST_RULES} rules at a time; remove some`);
    return added.id;
  }

  rules(): Promise<RuleState[]> {
    return this.ask('list');
  }

  /** Gives the rule as it was last, if there was one. */
  async removeRule(id: number): Promise<RuleState | undefined> {
    return (await this.ask({ remove: id }))[0];
  }

  async clearRules(): Promise<void> {
    await this.ask({ remove: 'all' });
  }

  /** The matching records with a number above `after`, of every message that was relayed before the call. */
  async records(filter = '', after = 0): Promise<RecordsAnswer> {
    const compiled = checkedFilter(filter, this.vocabulary);
    if (!Number.isSafeInteger(after) || after < 0)
      throw new SettingError(`"after" takes the number of a record, not ${after}`);
    warnOfUnknownOperation(filter, this.settings.protocols, this.warn);
    this.source.addTargets(targetsIn([{ filter }]));
    const loss = await this.source.catchUp();
    const last = Math.max(this.last, loss.before);
    // A number from another run of the tap would give an empty answer, which passes for "no calls".
    if (after > last) throw new SettingError(`"after" is ${after}, but the last record so far is ${last}`);
    const { forgottenThrough } = this.latest;
    const reasons = [
      ...(after < loss.before ? [describeLoss(loss.bytes)] : []),
      ...(after < forgottenThrough
        ? [`the records up to ${forgottenThrough} are no longer kept; raise --limit kept-records=N or kept-bytes=N`]
        : []),
    ];
    const incomplete = { reason: reasons.join('. Also, '), after: Math.max(loss.before, forgottenThrough) };
    const lines = linesOf(this.latest.after(after), compiled, this.redactor);
    return { lines, last, incomplete: reasons.length > 0 ? incomplete : undefined };
  }

  /** Of every message that was relayed before the call. If it lacks some, `incomplete` says why. */
  async report(): Promise<Report & { readonly incomplete?: string }> {
    const { bytes } = await this.source.catchUp();
    this.wait.flush();
    const report = reportOf(this.collector.analyse(), this.redactor);
    return bytes > 0 ? { incomplete: describeLoss(bytes), ...report } : report;
  }

  private async ask(command: RuleCommand): Promise<RuleState[]> {
    const rules = (await this.tap.ask(command)) as RuleState[] | undefined;
    if (!rules) throw new Error('the tap was started without a plan, so it takes no rules');
    const { redactor } = this;
    return redactor ? rules.map((state) => ({ ...state, rule: redactor.rule(state.rule) })) : rules;
  }
}

function describeLoss(bytes: number): string {
  return `decoding fell behind and skipped ${counted(bytes, 'relayed byte')}; raise --limit tap-backlog-bytes=N`;
}

function* linesOf(
  records: readonly TrafficRecord[],
  filter: Filter,
  redactor: Redactor | undefined,
): Generator<string> {
  const shown = (record: TrafficRecord): TrafficRecord => (redactor ? redacted(record, redactor) : record);
  for (const kept of records) {
    // On a copy, so that no tree stays in the store.
    const record = kept.copy();
    let line: string | undefined;
    try {
      // On the real record, a filter would confirm a guess.
      const visible = shown(record);
      if (filter.matches(visible)) line = jsonLine(visible, false);
    } catch (error) {
      line = jsonLine(shown(faultNotice(record, 'writing', error)), false);
    }
    if (line !== undefined) yield line;
  }
}
