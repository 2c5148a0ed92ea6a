import { murmur3 } from '../../dissectors/engine/murmur3.ts';
import { join, LE } from '../../dissectors/engine/write.ts';
import { compileFilter, type Filter } from '../../records/filter/filter.ts';
import type { Vocabulary } from '../../records/filter/vocabulary.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { FaultRule, RuleState } from './plan.ts';

const REMEMBERED = 2 ** 17;
/** No rule is added beyond these, since each is tried on every message. */
export const MOST_RULES = 100;

/** A rule with what it has done so far. */
class ArmedRule {
  private readonly filter: Filter;
  /** The exchanges that this rule has matched already: request numbers, indexed by their low bits. */
  private readonly met = new Float64Array(REMEMBERED);
  /** The rule's index and a counter, hashed for each random choice, so that rules do not affect each other. */
  private readonly draws: Buffer;
  private isSpent = false;
  private acted = 0;

  constructor(
    readonly rule: FaultRule,
    readonly id: number,
    private readonly seed: number,
    vocabulary: Vocabulary,
  ) {
    this.filter = compileFilter(rule.filter, vocabulary);
    this.draws = join(LE.i32(id - 1), LE.i32(0));
  }

  get state(): RuleState {
    return { id: this.id, rule: this.rule.text, acted: this.acted };
  }

  actsOn(record: TrafficRecord): boolean {
    if (!this.wouldActOn(record) || !this.isChosen()) return false;
    this.isSpent = this.rule.once;
    this.acted++;
    return true;
  }

  wouldActOn(record: TrafficRecord): boolean {
    return !this.isSpent && this.matches(record);
  }

  private matches(record: TrafficRecord): boolean {
    const { kind, request, message } = record;
    if (this.filter.passesAll) return kind === 'request' && record.traits.session === undefined;
    // A backup's acknowledgement is part of its write's exchange. Any other event stands alone.
    const { n } = message.facts?.acknowledges ?? (kind === 'response' && request ? request : record);
    if (this.met[n % REMEMBERED] === n || !this.filter.matches(record)) return false;
    this.met[n % REMEMBERED] = n;
    return true;
  }

  private isChosen(): boolean {
    const { draws, rule } = this;
    if (rule.share === 1) return true;
    draws.writeInt32LE((draws.readInt32LE(4) + 1) | 0, 4);
    return murmur3(draws, 0, draws.length, this.seed) >>> 0 < rule.share * 2 ** 32;
  }
}

/** Decides which rules act on a message. */
export class Injector {
  private rules: readonly ArmedRule[];
  private lastId = 0;

  constructor(
    rules: readonly FaultRule[],
    private readonly seed: number,
    private readonly vocabulary: Vocabulary,
  ) {
    this.rules = rules.map((rule) => this.arm(rule));
  }

  list(): RuleState[] {
    return this.rules.map(({ state }) => state);
  }

  /** Gives the new rule, or none if there are too many. */
  add(rule: FaultRule): RuleState[] {
    if (this.rules.length >= MOST_RULES) return [];
    const armed = this.arm(rule);
    this.rules = [...this.rules, armed];
    return [armed.state];
  }

  /** Gives those that were removed. What they hold is still forwarded when it is due. */
  remove(which: number | 'all'): RuleState[] {
    const removed = this.rules.filter(({ id }) => which === 'all' || id === which);
    this.rules = this.rules.filter((armed) => !removed.includes(armed));
    return removed.map(({ state }) => state);
  }

  private arm(rule: FaultRule): ArmedRule {
    return new ArmedRule(rule, ++this.lastId, this.seed, this.vocabulary);
  }

  get mayAnswer(): boolean {
    return this.rules.some(({ rule }) => rule.action === 'error');
  }

  /** Whether a rule would answer this request with an error. It does not use up a `once` rule. */
  wouldAnswer(record: TrafficRecord): boolean {
    return this.rules.some((armed) => armed.rule.action === 'error' && armed.wouldActOn(record));
  }

  /** The rules that act, in order: any delays, at most one split and at most one other fault. Undefined if none acts. */
  faultsFor(record: TrafficRecord, canBeAnswered: boolean): FaultRule[] | undefined {
    let faults: FaultRule[] | undefined;
    for (const armed of this.rules) {
      const { rule } = armed;
      if (rule.action === 'split' && faults?.some(({ action }) => action === 'split')) continue;
      if ((rule.action === 'error' && !canBeAnswered) || !armed.actsOn(record)) continue;
      faults = [...(faults ?? []), rule];
      if (rule.action !== 'delay' && rule.action !== 'split') break;
    }
    return faults;
  }
}
