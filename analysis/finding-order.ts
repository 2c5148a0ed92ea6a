/** Turns what the rules conclude into the report's list: the gravest event first, and within it the cause. */

import { microsBetween } from '../capture/stream.ts';
import { isoTime } from '../records/text/time.ts';
import type { Conclusion } from './findings/support/evidence.ts';
import type { Rule } from './findings/support/rule.ts';
import type { Finding } from './report.ts';

const SEVERITY_ORDER = ['error', 'warning', 'info'];
const MOST_OF_A_KIND = 5;
/** It takes a cluster and its clients a moment to react. */
const REACTION_MICROS = 5e6;
/** An effect may be seen this much sooner than its cause. */
const LEAD_MICROS = 250_000;

/** What one rule concludes. `rank` is its place in the list of rules. */
export interface Verdicts {
  readonly rule: Rule;
  readonly rank: number;
  readonly conclusions: readonly Conclusion[];
}

interface Told extends Conclusion {
  readonly rule: Rule;
}

const rankOf = ({ severity }: Conclusion): number => SEVERITY_ORDER.indexOf(severity);

export function inOrderOfTelling(byRule: readonly Verdicts[]): Finding[] {
  const all = byRule
    .toSorted((a, b) => a.rank - b.rank)
    .flatMap(({ rule, conclusions }) => firstFew(conclusions).map((one): Told => ({ ...one, rule })));
  const events: Told[][] = [];
  // The rules are listed with causes before their effects.
  for (const told of all) {
    const event = events.find((known) => known.some((cause) => explains(cause, told)));
    if (event) event.push(told);
    else events.push([told]);
  }
  const gravity = (event: readonly Told[]): number => Math.min(...event.map(rankOf));
  return events
    .sort((a, b) => gravity(a) - gravity(b))
    .flatMap((event) => event.map((told, index) => findingOf(told, index > 0 ? event[0] : undefined)));
}

function firstFew(conclusions: readonly Conclusion[]): Conclusion[] {
  const more = conclusions.length - MOST_OF_A_KIND;
  return conclusions
    .toSorted((a, b) => rankOf(a) - rankOf(b))
    .slice(0, MOST_OF_A_KIND)
    .map((one, index) =>
      more > 0 && index === MOST_OF_A_KIND - 1
        ? { ...one, text: `${one.text} (${more} more like it are not listed)` }
        : one,
    );
}

function explains({ rule, severity, evidence }: Told, effect: Told): boolean {
  const { code } = effect.rule;
  if (rule.accountsFor) return rule.accountsFor(code, effect.evidence);
  const slack = code === rule.code ? 0 : REACTION_MICROS;
  if (severity === 'info' || !evidence.span.touches(effect.evidence.span, slack)) return false;
  const [{ start }, { end }] = [evidence.span, effect.evidence.span];
  if (!rule.isSeenLate && start && end && microsBetween(end, start) > LEAD_MICROS) return false;
  const sharesServer = [...evidence.servers].some((server) => effect.evidence.servers.has(server));
  return Boolean(rule.explains?.includes(code) || (sharesServer && rule.explainsAtServer?.includes(code)));
}

function findingOf({ rule, severity, text, next, filter, evidence }: Told, cause: Told | undefined): Finding {
  const { span, examples, servers, clients } = evidence;
  return {
    code: rule.code,
    severity,
    text,
    next,
    records: examples.map(({ record }) => record),
    filter,
    start: span.start && isoTime(span.start),
    end: span.end && isoTime(span.end),
    servers: [...servers],
    clients: [...clients],
    examples: [...examples],
    cause: cause?.rule.code,
  };
}
