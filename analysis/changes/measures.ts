/** For each measure: which exchanges are bad, when that differs from what is normal, and when it does harm. */

import { least, median, timeCovered, weightOf } from '../numbers.ts';
import type { Outcome, Sample } from '../windows/sample.ts';
import type { Measure } from './change.ts';
import { type Comparison, independent, type Reference } from './comparison.ts';
import type { Observation } from './observation.ts';
import type { Test } from './scan.ts';
import { facetOf } from './scene.ts';

const MS = 1000;
const SECOND = 1e6;
/** Log-likelihood ratios: of an excess that chance would hardly give in any group and span, and of a plain difference. */
const BEYOND_CHANCE = 14;
const DIFFERS = 3;
/** A change has lasted if it shows in so many seconds. */
const LASTING = 3;

export interface Judgement {
  readonly isHarmful: boolean;
  /** Those of its references that it differs from. */
  readonly past?: Reference | undefined;
  readonly later?: Reference | undefined;
  readonly others?: Reference | undefined;
}

export interface Gauge {
  readonly measure: Measure;
  /** From the mildest to the gravest. */
  readonly tests: readonly Test[];
  /** For a measure that is a quantity, not a share. */
  readonly quantity?: (sample: Sample) => number;
  /** Undefined if it is not worth telling. */
  judge(found: Comparison): Judgement | undefined;
}

/** A request of the application's with its end. */
export const isCall = ({ sample }: Observation): boolean => sample.outcome !== 'event' && !sample.isTransaction;
const isAnswered = (it: Observation): boolean => isCall(it) && it.sample.outcome !== 'unanswered';
/** How long a consumer or a lock's caller waits is not up to the server. */
export const isTimed = (it: Observation): boolean =>
  isAnswered(it) && !it.sample.traits.consumes && !it.sample.traits.lock;

const having =
  (outcome: Outcome) =>
  ({ sample }: Observation): boolean =>
    sample.outcome === outcome;

const isUnlikely = ({ excess }: Comparison): boolean => independent(excess.score, excess.bad) >= BEYOND_CHANCE;

/** The reference, if the share of bad exchanges is plainly higher than there. */
function below(found: Comparison, reference: Reference | undefined, evidence = DIFFERS): Reference | undefined {
  if (!reference || reference.contrast < evidence) return undefined;
  return found.share >= 3 * reference.share || found.share >= reference.share + 0.3 ? reference : undefined;
}

/** Clients and servers should fare alike. Keys need not: one may be absent, or fought over, by design. */
const fairPeers = (found: Comparison): Reference | undefined => (found.has('key') ? undefined : found.peers);

const slowerBy = (factor: number): Test => ({
  applies: isTimed,
  isBad: ({ sample, kind }) => sample.micros >= Math.max(MS, factor * kind.usualMicros),
  highestExpectation: 1 / factor,
});

const latency: Gauge = {
  measure: 'latency',
  tests: [
    ...[2.5, 6, 16, 64, 256].map(slowerBy),
    {
      applies: isTimed,
      isBad: ({ sample, kind }) => sample.micros >= Math.max(SECOND, 10 * kind.usualMicros),
      highestExpectation: 0.001,
    },
  ],
  quantity: ({ micros }) => micros,
  judge(found) {
    const { bad, share, typical, count, moments, start, end } = found;
    const quicker = (reference: Reference | undefined): Reference | undefined =>
      reference && typical >= 2.5 * reference.typical && share >= 3 * reference.share ? reference : undefined;
    const past = quicker(found.past);
    // New connections are slow until both ends have warmed up.
    const isWarmingUp = !past && 2 * weightOf(bad.filter(({ sample }) => sample.isYoung)) > count;
    const [later, others] = isWarmingUp
      ? []
      : [quicker(found.later), quicker(found.peers) ?? quicker(found.otherTargets)];
    const judged = (isHarmful: boolean): Judgement => ({ isHarmful, past, later, others });
    const warm = bad.filter(({ isCold }) => !isCold);
    const isStatement = bad.every(({ sample }) => sample.call.statement !== undefined);
    if (warm.length === 0 || (isStatement && warm.every(({ sample }) => sample.alters === 'schema')))
      return isStatement && typical >= SECOND ? judged(false) : undefined;

    const normal = (past ?? later ?? others)?.typical;
    const quickest = least(found.scene.kinds, ({ quietMicros }) => (quietMicros < 250 * MS ? quietMicros : typical));
    const times = typical / (normal ?? quickest);
    const slow = median(warm, ({ sample }) => sample.micros);
    const isOwnWork = bad.every(({ kind }) => !kind.isSimple) && !isStatement;
    // One task may take as long as it likes.
    if (bad.every(({ sample }) => sample.traits.blocks) && (share < 0.5 || count < LASTING)) return undefined;
    if (slow >= SECOND && (normal !== undefined || !isOwnWork || count > 1)) return judged(true);
    if (isStatement && slow >= 250 * MS && count >= 2 && share >= 0.5 && (times >= 10 || quickest === typical))
      return judged(true);
    const waiting = timeCovered(bad.map(({ sample }) => ({ start: sample.first, end: sample.until })));
    const recurs = moments >= LASTING && waiting >= Math.max(2 * SECOND, 0.2 * (end - start));
    if (recurs && slow >= (normal === undefined ? 250 : 100) * MS && times >= 20) return judged(true);

    if (normal === undefined || share < 0.5 || moments < LASTING || !isUnlikely(found)) return undefined;
    // Targets may differ by design, so it takes more to call one of them slow.
    if (!past && !later && !quicker(found.peers)) return typical >= 50 * MS && times >= 10 ? judged(true) : undefined;
    const isFelt =
      typical - normal >= 100 * MS ||
      (times >= 10 && typical >= 20 * MS) ||
      (times >= 30 && typical >= 5 * MS) ||
      (times >= 10 && typical >= 2 * MS && found.throughput <= 0.5);
    return isFelt || (times >= 5 && (past || times >= 10)) ? judged(isFelt) : undefined;
  },
};

const errors: Gauge = {
  measure: 'errors',
  tests: [
    {
      applies: (it) => isAnswered(it) && it.sample.traits.session !== 'login',
      isBad: having('error'),
      highestExpectation: 0.002,
    },
  ],
  judge(found) {
    const { bad, count, share, scene } = found;
    const [past, later, others] = [found.past, found.later, found.peers].map((it) => below(found, it));
    const ofAll = count / weightOf(scene.own.filter(isCall));
    const isCommon = (share >= 0.25 && !found.has('key')) || ofAll >= (count >= 100 ? 0.01 : 0.05);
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
    const keys = new Set(bad.map((it) => facetOf(it, 'key') ?? it));
    // Misses that only become fewer are those of a cache that warms up.
    const past = below(found, found.past, BEYOND_CHANCE);
    const others =
      keys.size >= 5 && !found.has('partition') ? below(found, fairPeers(found), BEYOND_CHANCE) : undefined;
    const normal = (past ?? others)?.share;
    if (normal === undefined || share - normal < 0.15 || !isUnlikely(found)) return undefined;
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
    { applies: isAnswered, isBad: isRefusal, highestExpectation: 0.01 },
  ],
  judge(found) {
    const { bad, count, share, moments } = found;
    const past = below(found, found.past, BEYOND_CHANCE / 2);
    const isLasting = count >= 10 && moments >= LASTING;
    // Work that finds no room is lost, however long that has gone on.
    if (bad.every(isRefusal) && count >= 5 && share >= 0.1) return { isHarmful: isLasting || count >= 20, past };
    if (!past || share - past.share < 0.15 || !isUnlikely(found)) return undefined;
    return { isHarmful: isLasting && share >= 0.5 && past.share <= share / 2, past };
  },
};

const unanswered: Gauge = {
  measure: 'unanswered',
  tests: [{ applies: isCall, isBad: having('unanswered'), highestExpectation: 0 }],
  judge: (found) => ({ isHarmful: true, past: below(found, found.past), others: below(found, found.peers) }),
};

const largerBy = (factor: number): Test => ({
  applies: isAnswered,
  isBad: ({ sample, kind }) => sample.outcome !== 'error' && sample.bytes >= Math.max(1024, factor * kind.quietBytes),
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
      (past || (others && found.has('client') && found.typical >= 32 * others.typical)) && isUnlikely(found);
    return isChange && found.moments >= LASTING ? { isHarmful: false, past, others } : undefined;
  },
};

export const GAUGES: readonly Gauge[] = [errors, declined, misses, size, unanswered, latency];
