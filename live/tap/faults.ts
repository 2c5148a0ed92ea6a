import { randomInt } from 'node:crypto';
import { FAULTS } from '../../capture/stream.ts';
import { SettingError } from '../../dissectors/engine/settings.ts';
import { checkedFilter } from '../../records/filter/checked-filter.ts';
import { comparisonsIn, mayMatchRequest, valuesGivenFor, warnOfUnknownOperation } from '../../records/filter/reach.ts';
import { parse } from '../../records/filter/syntax.ts';
import type { Vocabulary } from '../../records/filter/vocabulary.ts';
import type { PipelineSettings } from '../../records/streams/shared-state.ts';
import { parseMillis } from '../../records/text/parse-quantities.ts';
import type { FaultRule } from './plan.ts';

const FORM =
  "a rule is 'ACTION [once | N%] [if FILTER]', and an action is delay TIME, drop, error, reset, split N or truncate N";
/** Records are numbered when they are shown, which is after the relay has acted. */
const NUMBERED_LATER = ['n', 'packet', 'request'];
/** All rules together must fit a timer. */
const LONGEST_DELAY_MS = 24 * 3_600_000 + 1;
const SEEDS = 2 ** 32;

/** What a rule is checked against. */
export interface RuleContext {
  readonly vocabulary: Vocabulary;
  readonly settings: PipelineSettings;
  warn(text: string): void;
}

/** Throws a SettingError, which calls the rule `what`. */
export function parseRule(text: string, context: RuleContext, what = '--inject'): FaultRule {
  try {
    return ruleOf(text.trim(), context);
  } catch (error) {
    throw error instanceof SettingError ? new SettingError(`${what} '${text}': ${error.message}`) : error;
  }
}

function ruleOf(text: string, { vocabulary, settings: { forced, protocols }, warn }: RuleContext): FaultRule {
  const [, head = text, filter] = /^(.*?)\s+if\b\s*(.*)$/s.exec(text) ?? [];
  const [first = '', ...words] = head.split(/\s+/);
  const action = FAULTS.find((known) => known === first);
  if (!action) throw new SettingError(`"${first}" is no action; ${FORM}`);
  const delayMs = action === 'delay' ? parseDelay(words.shift() ?? '') : 0;
  const bytes = action === 'split' || action === 'truncate' ? parseBytes(action, words.shift()) : 0;
  const once = words[0] === 'once';
  const percent = /^\d*\.?\d+%$/.test(words[0] ?? '') ? Number.parseFloat(words[0] ?? '') : undefined;
  const surplus = words[once || percent !== undefined ? 1 : 0];
  if (surplus !== undefined) throw new SettingError(`"${surplus}" does not belong there; ${FORM}`);
  if (percent === 0 || (percent ?? 0) > 100) throw new SettingError('a percentage is above 0% and at most 100%');
  if (action === 'error' && forced && !forced.tapReplies)
    throw new SettingError(`gridtap cannot write an error of ${forced.name}`);
  if (filter === '') throw new SettingError('a filter must follow "if"');
  if (filter !== undefined) {
    checkedFilter(filter, vocabulary);
    const expression = parse(filter);
    const unknown = comparisonsIn(expression).find(({ name }) => NUMBERED_LATER.includes(name.text));
    if (unknown)
      throw new SettingError(`a rule cannot use "${unknown.name.text}", since it acts before records are numbered`);
    if (action === 'error' && !mayMatchRequest(expression))
      throw new SettingError('error answers a request, and this filter matches no request');
    warnOfUnknownOperation(filter, protocols, warn);
  }
  return { text, action, delayMs, bytes, once, share: (percent ?? 100) / 100, filter: filter ?? '' };
}

function parseDelay(text: string): number {
  if (/\d$/.test(text)) throw new SettingError(`the time needs a unit, such as ${text}ms or ${text}s`);
  return parseMillis('delay', text, LONGEST_DELAY_MS);
}

function parseBytes(action: 'split' | 'truncate', text: string | undefined): number {
  const least = action === 'split' ? 1 : 0;
  const bytes = /^\d+$/.test(text ?? '') ? Number(text) : Number.NaN;
  if (Number.isSafeInteger(bytes) && bytes >= least) return bytes;
  const given = text === undefined ? '' : `, not "${text}"`;
  throw new SettingError(`${action} takes a whole number of bytes from ${least} up, as in '${action} 8'${given}`);
}

/** The caches and maps that rules or filters name. Ignite's requests have only the hash of a name. */
export function targetsIn(rules: readonly Pick<FaultRule, 'filter'>[]): string[] {
  return rules.flatMap(({ filter }) => valuesGivenFor('target', filter)).filter((name) => !name.startsWith('#'));
}

export function parseSeed(text: string | undefined, what = '--seed'): number {
  if (text === undefined) return randomInt(SEEDS);
  if (!/^\d+$/.test(text) || Number(text) >= SEEDS)
    throw new SettingError(`${what} takes a whole number from 0 to ${SEEDS - 1}, not "${text}"`);
  return Number(text);
}
