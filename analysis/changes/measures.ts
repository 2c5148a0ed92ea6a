/** The measures other than latency and rate. */

import { median, weightOf } from '../numbers.ts';
import type { Outcome } from '../windows/sample.ts';
import type { Comparison, Reference } from './comparison.ts';
import { BEYOND_CHANCE, below, type Gauge, isAnswered, isCall, isUnlikely, LASTING } from './gauge.ts';
import { latency } from './latency.ts';
import type { Observation } from './observation.ts';
import type { Test } from './scan.ts';

const LARGE_BYTES = 64 * 1024;

const having =
  (outcome: Outcome) =>
  ({ sample }: Observation): boolean =>
    sample.outcome === outcome;

/** Clients and servers should fare alike. Keys need not: one may be absent, or fought over, by design. */
const fairPeers = (found: Comparison): Reference | undefined => (found.has('key') ? undefined : found.peers);

const errors: Gauge = {
  measure: 'errors',
  tests: [
    {
      applies: (it) => isAnswered(it) && it.sample.traits.session !== 'login',
      isBad: having('error'),
      highestExpectation: 0.002,
      isFloor: true,
    },
  ],
  judge(found) {
    const { bad, count, share, scene } = found;
    const [past, later, others] = [found.past, found.later, found.peers].map((it) => below(found, it));
    const ofAll = count / weightOf(scene.own.filter(isCall));
    const isCommon = (found.leastShare >= 0.25 && !found.has('key')) || ofAll >= (count >= 100 ? 0.01 : 0.05);
    const isUnusual = isUnlikely(found) && (past ?? later ?? (others && fairPeers(found))) !== undefined;
    if (count < 5 && !(count >= 3 && past && isUnusual)) return undefined;
    if (!isCommon && !isUnusual) return undefined;
    const seen = weightOf(bad.filter(({ sample }) => !sample.reason?.isRetried));
    // A client that retries for seconds keeps its caller waiting.
    return { isHarmful: seen >= 5 || (count >= 5 && share >= 0.5 && found.moments >= 5), past, later, others };
  },
};

const misses: Gauge = {
  measure: 'misses',
  tests: [
    {
      applies: ({ sample }) => sample.outcome === 'miss' || (sample.outcome === 'ok' && sample.traits.lookup),
      isBad: having('miss'),
      highestExpectation: 0.99,
    },
  ],
  judge(found) {
    const { bad, count, share, moments } = found;
    const keys = new Set(bad.map((it) => it.key ?? it));
    // Misses that only become fewer are those of a cache that warms up.
    const past = below(found, found.past, BEYOND_CHANCE);
    const others =
      keys.size >= 5 && !found.has('partition') ? below(found, fairPeers(found), BEYOND_CHANCE) : undefined;
    const normal = (past ?? others)?.share;
    if (normal === undefined || found.leastShare - normal < 0.15 || !isUnlikely(found)) return undefined;
    const isFelt = share - normal >= (past ? 0.25 : 0.5) && normal <= 0.5 && count >= 20 && moments >= LASTING;
    return { isHarmful: isFelt && keys.size >= 5, past, others };
  },
};

const isRefusal = ({ sample }: Observation): boolean => sample.reason?.declined === 'full';

const declined: Gauge = {
  measure: 'declined',
  tests: [
    {
      applies: (it) => it.sample.outcome === 'ok' || having('declined')(it),
      isBad: having('declined'),
      highestExpectation: 0.99,
    },
    { applies: isAnswered, isBad: isRefusal, highestExpectation: 0.01, isFloor: true },
  ],
  judge(found) {
    const { bad, count, share, moments } = found;
    const past = below(found, found.past, BEYOND_CHANCE / 2);
    const isLasting = count >= 10 && moments >= LASTING;
    // Work that finds no room is lost, however long that has gone on.
    if (bad.every(isRefusal) && count >= 5 && share >= 0.1) return { isHarmful: isLasting || count >= 20, past };
    if (!past || found.leastShare - past.share < 0.15 || !isUnlikely(found)) return undefined;
    return { isHarmful: isLasting && share >= 0.5 && past.share <= share / 2, past };
  },
};

const unanswered: Gauge = {
  measure: 'unanswered',
  tests: [
    {
      applies: isCall,
      // A call that waits by design is overdue only by the measure of its kind.
      isBad: ({ sample, kind }) =>
        sample.outcome === 'unanswered' && (!sample.traits.blocks || sample.micros >= 10 * kind.quietMicros),
      highestExpectation: 0,
      isFloor: true,
    },
  ],
  judge(found) {
    const [past, others] = [below(found, found.past), below(found, found.peers)];
    const mayWait = found.bad.every(({ sample }) => sample.traits.blocks);
    return mayWait && !(found.count >= LASTING && (past ?? others)) ? undefined : { isHarmful: true, past, others };
  },
};

const largerBy = (factor: number): Test => ({
  applies: isAnswered,
  isBad: ({ sample, kind }) =>
    sample.bytes >= 1024 && sample.outcome !== 'error' && sample.bytes >= factor * kind.quietBytes,
  highestExpectation: 1 / factor,
});

const size: Gauge = {
  measure: 'size',
  tests: [4, 32].map(largerBy),
  quantity: ({ bytes }) => bytes,
  judge(found) {
    const smaller = (reference: Reference | undefined): Reference | undefined =>
      reference && found.typical >= 4 * reference.typical ? below(found, reference) : undefined;
    const [past, others] = [smaller(found.past), smaller(found.peers)];
    const isChange =
      (past || (others && (found.has('client') || found.has('clientName')) && found.typical >= 32 * others.typical)) &&
      isUnlikely(found);
    if (!isChange || found.moments < LASTING) return undefined;
    const slowdown = median(found.bad, ({ sample, kind }) => sample.micros / kind.quietMicros);
    return { isHarmful: found.typical >= LARGE_BYTES && slowdown >= 5, past, others };
  },
};

export const GAUGES: readonly Gauge[] = [errors, declined, misses, size, unanswered, latency];
