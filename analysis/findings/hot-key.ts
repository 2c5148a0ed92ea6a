import { microsAfter, type Timestamp } from '../../capture/stream.ts';
import { type KeyInTarget, keyFilter } from '../../records/filter/compose.ts';
import { chartOf } from '../changes/chart.ts';
import { isCall } from '../changes/gauge.ts';
import { rateChanges } from '../changes/rates.ts';
import { keyName } from '../changes/scene.ts';
import type { CountedKey } from '../counts/key-counts.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { weightOf } from '../numbers.ts';
import { beginTogether } from './support/changed.ts';
import { Evidence } from './support/evidence.ts';
import { FAILURES, RATES, type Rule, type Totals, WAITS } from './support/rule.ts';
import { evidenceOf } from './support/sampled.ts';

/** The top key of a Zipf distribution over some hundred keys stays below this. */
const LEAST_SHARE = 0.2;
/** Times the share that it would have if all keys were equal. */
const LEAST_EXCESS = 3;
/** Among very few keys none can reach that excess. */
const DOMINANT_SHARE = 0.9;
const CANDIDATES = 3;

export interface HotKey {
  readonly code: 'hot-key';
  readonly place: KeyInTarget;
  readonly requests: number;
  readonly all: number;
  /** Its rates, if it became hot. */
  readonly rise: { readonly before: number; readonly after: number } | undefined;
  readonly isWritten: boolean;
  readonly clients: readonly string[];
}

function judge(hot: CountedKey, rank: number, { scene, axis, keyCounting }: Totals): Episode<HotKey>[] {
  const { target, key, keyType, example, since, until } = hot;
  if (!example) return [];
  const place = { target, key, keyType };
  const facet = scene.findKey(keyName(target, key, keyType));
  const uses = facet?.members.filter(isCall) ?? [];
  const isWritten = weightOf(uses.filter(({ sample }) => !sample.traits.readsOnly)) > weightOf(uses) / 4;
  const told = (evidence: Evidence, requests: number, all: number, rise?: HotKey['rise']): Episode<HotKey>[] => {
    const figures = { code: 'hot-key', place, requests, all, rise, isWritten, clients: [...evidence.clients] } as const;
    return episodeOf(evidence, 'info', { target, key }, figures, keyFilter(hot));
  };

  const [change] = facet ? rateChanges(scene, (it) => isCall(it) && it.sample.key !== undefined, [facet]) : [];
  if (change && change.value > (change.before ?? 0) && change.count >= LEAST_SHARE * change.all) {
    const { cases, start, end, count, all, before = 0, value } = change;
    const chart = axis && chartOf(scene, change, axis);
    return told(evidenceOf(cases, start, end), count, all, { before, after: value }).map((it) => ({ ...it, chart }));
  }
  const share = hot.requests / keyCounting.requests;
  const isOutsized = share >= DOMINANT_SHARE || (share >= LEAST_SHARE && share * keyCounting.distinct >= LEAST_EXCESS);
  if (rank > 0 || !isOutsized) return [];
  const evidence = new Evidence().add({ ...example, ...place });
  const moment = (time: number): Timestamp =>
    microsAfter({ ...example.at, seconds: Math.floor(time), nanos: 0 }, Math.round((time % 1) * 1e6));
  evidence.span.cover(moment(since), moment(until));
  return told(evidence, hot.requests, keyCounting.requests);
}

/** A key that is merely polled does no harm, so this is a warning only by what follows from it. */
export function hotKey(): Rule<HotKey> {
  return {
    codes: ['hot-key'],
    knowsOnset: true,
    isJudgedByEffects: true,
    accountsFor(own, effect) {
      if (![...WAITS, ...FAILURES, ...RATES].includes(effect.figures.code)) return false;
      const isAtKey = effect.subject.target === own.subject.target && effect.subject.key === own.subject.key;
      return isAtKey || (own.figures.rise !== undefined && beginTogether(own, effect));
    },
    readsTotals: true,
    conclude: (totals) => totals.hotKeys.slice(0, CANDIDATES).flatMap((hot, rank) => judge(hot, rank, totals)),
  };
}
