/** How opens without closes are judged: of cursors, transactions, listeners and clients alike. */

import { microsBetween, type Timestamp } from '../../../capture/stream.ts';
import type { Severity } from '../../../dissectors/engine/catalogue.ts';
import { clientFilter } from '../../../records/filter/compose.ts';
import { familyOf } from '../../../records/service-names.ts';
import { type Episode, episodeOf } from '../../episode.ts';
import type { Held } from './balance.ts';
import { Evidence } from './evidence.ts';
import { followsAtClient } from './follows.ts';
import { FAILURES, RATES, WAITS } from './rule.ts';

export const FEWEST_LEAKED = 8;
/** A pool opens its connections at once. */
const LEAST_SPREAD_MICROS = 500_000;
const EFFECTS = [...FAILURES, ...WAITS, ...RATES, 'event-storm', 'connection-per-request'];

export interface LeakFigures {
  readonly code: 'open-cursor' | 'open-transaction' | 'listener-leak' | 'client-leak';
  readonly left: number;
  /** More were open than could be followed. */
  readonly isAtLeast: boolean;
  /** They piled up over time, and are no strays. */
  readonly isGrowing: boolean;
  /** Only of clients. */
  readonly opened?: number;
  readonly closed?: number;
}

/** What one connection, or one host at one server, has left open until some time. */
export interface Leftover extends LeakFigures {
  readonly severity: Severity;
  readonly evidence: Evidence;
  readonly client: string | undefined;
  readonly target?: string;
  readonly statement?: string;
}

export const RELATIONS = {
  knowsOnset: true,
  accountsFor: (own: Episode<LeakFigures>, effect: Episode): boolean =>
    own.figures.isGrowing && EFFECTS.includes(effect.figures.code) && followsAtClient(own, effect),
};

export function pilesUp(left: readonly Held[]): boolean {
  const [oldest, newest] = [left[0], left.at(-1)];
  if (!oldest || !newest || left.length < FEWEST_LEAKED) return false;
  return microsBetween(oldest.openedAt, newest.openedAt) >= LEAST_SPREAD_MICROS;
}

export function evidenceOf(left: readonly Held[], until: Timestamp): Evidence {
  const evidence = new Evidence();
  for (const { first, target } of left) evidence.add({ ...first, target }).span.cover(until);
  return evidence;
}

/** Adds one connection's leftover to those of the same client. */
export function merged(known: Leftover | undefined, next: Leftover): Leftover {
  if (!known) return next;
  const evidence = Evidence.of([known.evidence, next.evidence]);
  // A client of a cluster has each listener, and a connection, on every server.
  const isRepeated = next.code === 'listener-leak' || next.code === 'client-leak';
  if (isRepeated) return { ...(next.left > known.left ? next : known), evidence };
  return {
    ...known,
    evidence,
    left: known.left + next.left,
    isAtLeast: known.isAtLeast || next.isAtLeast,
    target: known.target === next.target ? known.target : undefined,
    statement: known.statement === next.statement ? known.statement : undefined,
  };
}

export const nameOf = ({ code, severity, isGrowing, client, target, evidence }: Leftover): string =>
  `${code} ${severity} ${client} ${familyOf(evidence.clientName ?? '')} ${isGrowing && target}`;

/** One for each client and target, unless they lie apart in time. */
export function episodesOf(leftovers: readonly Leftover[]): Episode<LeakFigures>[] {
  const byName = new Map<string, Leftover[]>();
  for (const next of leftovers) {
    const alike = byName.get(nameOf(next)) ?? [];
    const index = alike.findIndex(({ evidence }) => evidence.span.touches(next.evidence.span));
    alike[index < 0 ? alike.length : index] = merged(alike[index], next);
    byName.set(nameOf(next), alike);
  }
  return [...byName.values()]
    .flat()
    .sort((a, b) => b.left - a.left)
    .flatMap(({ severity, evidence, client, target, statement, ...figures }) => {
      const sender = { client, clientName: evidence.clientName };
      const filter = figures.code === 'client-leak' ? clientFilter(sender) : undefined;
      return episodeOf(evidence, severity, { ...sender, target, statement }, figures, filter);
    });
}
