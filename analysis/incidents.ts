/** Folds episodes into incidents: the gravest incident first, and within it the cause. */

import { type Instant, microsBetween } from '../capture/stream.ts';
import { type Episode, gravityIn, gravityOf, type Incident, isOfOtherService } from './episode.ts';
import type { Rule } from './findings/support/rule.ts';

const MOST_OF_A_KIND = 5;
/** Of one rule. Folding compares each with each. */
const MOST_FOLDED = 64;
/** It takes a cluster and its clients a moment to react. */
const REACTION_MICROS = 5e6;
/** An effect may end, or begin, this much sooner than its cause is seen to begin. */
const LEAD_MICROS = { end: 250_000, start: 1.5e6 };

/** What one rule concludes. `rank` is its place in the list of rules. */
export interface Verdicts {
  readonly rule: Rule;
  readonly rank: number;
  readonly episodes: readonly Episode[];
}

interface Verdict {
  readonly rule: Rule;
  readonly episode: Episode;
}

/** Of what is merely unusual, what began within the input comes before what was so at its start. */
export function incidentsOf(
  byRule: readonly Verdicts[],
  inputStart: Instant | undefined,
  mostOfAKind = MOST_OF_A_KIND,
): Incident[] {
  const unfolded = new Map<string, number>();
  const all = byRule
    .toSorted((a, b) => a.rank - b.rank)
    .flatMap(({ rule, episodes }) => {
      const sorted = episodes.toSorted((a, b) => (rule.keepsOrder ? 0 : gravityOf(a) - gravityOf(b)));
      for (const { figures } of sorted.splice(MOST_FOLDED))
        unfolded.set(figures.code, (unfolded.get(figures.code) ?? 0) + 1);
      return sorted.map((episode): Verdict => ({ rule, episode }));
    });
  const standing: Verdict[] = [...all];
  for (const one of all)
    if (standing.some((other) => other !== one && other.rule.replaces?.(other.episode, one.episode)))
      standing.splice(standing.indexOf(one), 1);

  const chains: [Verdict, ...Verdict[]][] = [];
  // The rules are listed with causes before their effects.
  for (const verdict of standing) {
    const chain = chains.find((known) => known.some((cause) => explains(cause, verdict)));
    if (chain) chain.push(verdict);
    else chains.push([verdict]);
  }
  const isOld = ({ cause: { severity, evidence } }: Incident): boolean =>
    severity === 'info' &&
    !(inputStart && evidence.span.start && microsBetween(inputStart, evidence.span.start) > LEAD_MICROS.start);
  return firstOfEachKind(
    chains.map(incidentOf).sort((a, b) => gravityIn(a) - gravityIn(b) || Number(isOld(a)) - Number(isOld(b))),
    unfolded,
    mostOfAKind,
  );
}

function incidentOf([{ rule, episode }, ...rest]: readonly [Verdict, ...Verdict[]]): Incident {
  const effects = rest.filter((it) => !(it.rule.isDetail && it.episode.severity === 'info')).map((it) => it.episode);
  const didHarm = rule.isJudgedByEffects && episode.severity === 'info' && effects.some((it) => it.severity !== 'info');
  return { cause: didHarm ? { ...episode, severity: 'warning' } : episode, effects, moreLikeIt: 0 };
}

function firstOfEachKind(
  incidents: readonly Incident[],
  unfolded: ReadonlyMap<string, number>,
  most: number,
): Incident[] {
  return incidents.flatMap((incident) => {
    const { code } = incident.cause.figures;
    const alike = incidents.filter(({ cause }) => cause.figures.code === code);
    const listed = alike.slice(0, most);
    if (incident !== listed.at(-1)) return listed.includes(incident) ? incident : [];
    return { ...incident, moreLikeIt: alike.length - listed.length + (unfolded.get(code) ?? 0) };
  });
}

function explains({ rule, episode: cause }: Verdict, { rule: effectsRule, episode: effect }: Verdict): boolean {
  const { code } = effect.figures;
  const verdict = rule.accountsFor?.(cause, effect);
  if (verdict !== undefined) return verdict;
  if (cause.severity === 'info' && !rule.isJudgedByEffects) return false;
  const [{ span }, { start, end }] = [cause.evidence, effect.evidence.span];
  if (!span.touches(effect.evidence.span, code === cause.figures.code ? 0 : REACTION_MICROS)) return false;
  if (span.start && start && end) {
    if (!rule.isSeenLate && microsBetween(end, span.start) > LEAD_MICROS.end) return false;
    const lead = rule.isSeenLate ? (rule.leadMicros ?? 2 * REACTION_MICROS) : LEAD_MICROS.start;
    if (effectsRule.knowsOnset && microsBetween(start, span.start) > lead) return false;
  }
  // What is blamed on one client or target does not follow from trouble at another.
  const concerns = (member: 'client' | 'target', names: 'clients' | 'targets'): boolean => {
    const blamed = cause.subject[member];
    return blamed === undefined ? cause.evidence.shares(names, effect.evidence) : effect.evidence[names].has(blamed);
  };
  return Boolean(
    rule.explains?.includes(code) ||
      (rule.explainsAtServer?.includes(code) && cause.evidence.shares('servers', effect.evidence)) ||
      (rule.explainsAtClient?.includes(code) &&
        concerns('client', 'clients') &&
        !isOfOtherService(cause.subject, effect)) ||
      (rule.explainsAtTarget?.includes(code) && concerns('target', 'targets')),
  );
}
