import { randomInt } from 'node:crypto';
import type { Fault } from '../../capture/stream.ts';
import type { FaultRule } from '../../live/tap/plan.ts';
import { comparisonsIn, mayMatchRequest } from '../../records/filter/reach.ts';
import { parse } from '../../records/filter/syntax.ts';
import { UsageError } from '../usage-error.ts';
import { parseMillis } from './quantities.ts';
import { checkedFilter, type Setup } from './setup.ts';

const ACTIONS: readonly Fault[] = ['delay', 'drop', 'error', 'reset'];
const FORM = "a rule is 'ACTION [once | N%] [if FILTER]', and an action is delay TIME, drop, error or reset";
/** Records are numbered when they are shown, which is after the relay has acted. */
const NUMBERED_LATER = ['n', 'packet', 'request'];
/** All rules together must fit a timer. */
const LONGEST_DELAY_MS = 24 * 3_600_000 + 1;
const SEEDS = 2 ** 32;

export function parseRule(text: string, setup: Setup): FaultRule {
  try {
    return ruleOf(text.trim(), setup);
  } catch (error) {
    throw error instanceof UsageError ? new UsageError(`--inject '${text}': ${error.message}`) : error;
  }
}

function ruleOf(text: string, { vocabulary, settings: { forced } }: Setup): FaultRule {
  const [, head = text, filter] = /^(.*?)\s+if\b\s*(.*)$/s.exec(text) ?? [];
  const [first = '', ...words] = head.split(/\s+/);
  const action = ACTIONS.find((known) => known === first);
  if (!action) throw new UsageError(`"${first}" is no action; ${FORM}`);
  const delayMs = action === 'delay' ? parseDelay(words.shift() ?? '') : 0;
  const once = words[0] === 'once';
  const percent = /^\d*\.?\d+%$/.test(words[0] ?? '') ? Number.parseFloat(words[0] ?? '') : undefined;
  const surplus = words[once || percent !== undefined ? 1 : 0];
  if (surplus !== undefined) throw new UsageError(`"${surplus}" does not belong there; ${FORM}`);
  if (percent === 0 || (percent ?? 0) > 100) throw new UsageError('a percentage is above 0% and at most 100%');
  if (action === 'error' && forced && !forced.tapReplies)
    throw new UsageError(`gridtap cannot write an error of ${forced.name}`);
  if (filter === '') throw new UsageError('a filter must follow "if"');
  if (filter !== undefined) {
    checkedFilter(filter, vocabulary);
    const expression = parse(filter);
    const unknown = comparisonsIn(expression).find(({ name }) => NUMBERED_LATER.includes(name.text));
    if (unknown)
      throw new UsageError(`a rule cannot use "${unknown.name.text}", since it acts before records are numbered`);
    if (action === 'error' && !mayMatchRequest(expression))
      throw new UsageError('error answers a request, and this filter matches no request');
  }
  return { text, action, delayMs, once, share: (percent ?? 100) / 100, filter: filter ?? '' };
}

function parseDelay(text: string): number {
  if (/\d$/.test(text)) throw new UsageError(`the time needs a unit, such as ${text}ms or ${text}s`);
  return parseMillis('delay', text, LONGEST_DELAY_MS);
}

/** The caches and maps that rules name. Ignite's requests have only the hash of a name. */
export function targetsIn(rules: readonly FaultRule[]): string[] {
  return rules
    .flatMap(({ filter }) => (filter === '' ? [] : comparisonsIn(parse(filter))))
    .filter(({ name, operator }) => name.text === 'target' && ['==', '!=', 'in'].includes(operator))
    .flatMap(({ literals }) => literals.flatMap(({ text }) => (text.startsWith('#') ? [] : [text])));
}

export function parseSeed(text: string | undefined): number {
  if (text === undefined) return randomInt(SEEDS);
  if (!/^\d+$/.test(text) || Number(text) >= SEEDS)
    throw new UsageError(`--seed takes a whole number from 0 to ${SEEDS - 1}, not "${text}"`);
  return Number(text);
}
