import { least, median, sum, timeCovered, weightOf } from '../numbers.ts';
import type { Comparison, Reference } from './comparison.ts';
import { type Gauge, isTimed, isUnlikely, type Judgement, LASTING } from './gauge.ts';
import type { Test } from './scan.ts';

const MS = 1000;
const SECOND = 1e6;
/** Nothing quicker is called slow. */
const LEAST_MICROS = 2 * MS;
/** With no past and no peers, this is slow, if the capture's quickest kind of call shows that the network is not. */
const SLOW_MICROS = 250 * MS;
/** Slow calls are felt from these latencies on, at so many times the normal one. The milder, the longer they must last. */
const FELT = [
  { micros: 20 * MS, times: 10, forMicros: 2 * SECOND },
  { micros: 5 * MS, times: 30, forMicros: 7 * SECOND },
];
/** So many of a burst are under way at once. */
const BURST_DEPTH = 16;

const slowerBy = (times: number, leastMicros = LEAST_MICROS): Test => ({
  applies: isTimed,
  isBad: ({ sample, kind }) => sample.micros >= leastMicros && sample.micros >= times * kind.usualMicros,
  highestExpectation: 1 / times,
});

/** No floor holds for calls that wait by design. */
const floorAt = (micros: number, times: number): Test => ({
  ...slowerBy(times, micros),
  applies: (it) => isTimed(it) && !it.sample.traits.blocks,
  highestExpectation: 0,
  isFloor: true,
});

/** What the slow calls of a group were like. */
class Slowness {
  /** Their median, without those that met a cold server, and that as a multiple of what is normal. */
  readonly micros: number;
  readonly times: number;
  /** The share of the span in which one of them was waiting. */
  readonly duty: number;
  /** That of the capture's quickest kind of call. */
  readonly quickestMicros: number;
  readonly waitingMicros: number;

  constructor(
    private readonly found: Comparison,
    readonly normalMicros: number | undefined,
  ) {
    const { bad, scene, start, end, typical } = found;
    const quickest = least(scene.kinds, ({ quietMicros }) => quietMicros);
    this.quickestMicros = quickest;
    this.micros = median(
      bad.filter(({ isCold }) => !isCold),
      ({ sample }) => sample.micros,
    );
    // A kind that was never quick is held against the quickest, unless that is slow too.
    const quiet = [median(bad, ({ kind }) => kind.quietMicros), quickest].find((it) => it < SLOW_MICROS / 2);
    this.times = typical / (normalMicros ?? quiet ?? Number.NaN);
    // One that stands for several was not waiting all the time from their first to their last.
    this.waitingMicros = timeCovered(
      bad.map(({ sample: { first, until, micros }, weight }) => ({
        start: first,
        end: Math.min(until, first + weight * micros),
      })),
    );
    this.duty = this.waitingMicros / (end - start);
  }

  /** Again and again, and for a good part of the time. */
  get recurs(): boolean {
    return this.found.moments >= LASTING && this.waitingMicros >= 2 * SECOND && this.duty >= 0.2;
  }

  /** Most calls were sent in bursts, and waited behind each other. A pause would catch only its share of them. */
  get isOwnDoing(): boolean {
    const { bad, share } = this.found;
    const depth = sum(bad, ({ sample, weight }) => weight * sample.micros) / this.waitingMicros;
    return this.micros < SLOW_MICROS && depth >= BURST_DEPTH && share >= 0.5 && share >= 2 * this.duty;
  }

  get isFelt(): boolean {
    const { micros, times, normalMicros = micros, found } = this;
    const length = found.end - found.start;
    if (micros - normalMicros >= 100 * MS) return true;
    if (FELT.some((it) => micros >= it.micros && times >= it.times && length >= it.forMicros)) return true;
    // Callers that wait for each reply get less done.
    return micros >= LEAST_MICROS && times >= 10 && length >= 2 * SECOND && found.throughput <= 0.5;
  }
}

function judge(found: Comparison): Judgement | undefined {
  const { bad, share, typical, count } = found;
  if (typical < SLOW_MICROS && found.moments < LASTING) return undefined;
  const quicker = (reference: Reference | undefined): Reference | undefined =>
    reference && typical >= 2.5 * reference.typical && share >= 3 * reference.share ? reference : undefined;
  const past = quicker(found.past);
  // New connections are slow until both ends have warmed up.
  const isWarmingUp = !past && 2 * weightOf(bad.filter(({ sample }) => sample.isYoung)) > count;
  const [later, peers, otherTargets] = isWarmingUp ? [] : [found.later, found.peers, found.otherTargets].map(quicker);
  const others = peers ?? otherTargets;
  const judged = (isHarmful: boolean): Judgement => ({ isHarmful, past, later, others });

  const areStatements = bad.every(({ sample }) => sample.call.statement !== undefined);
  if (bad.every(({ isCold, sample }) => isCold || (areStatements && sample.alters === 'schema')))
    return areStatements && typical >= SECOND ? judged(false) : undefined;
  // One task may take as long as it likes.
  if (bad.every(({ sample }) => sample.traits.blocks) && (share < 0.5 || count < LASTING)) return undefined;

  const slowness = new Slowness(found, (past ?? later ?? others)?.typical);
  const { micros, times, normalMicros, recurs } = slowness;
  const mayTakeLong = !areStatements && bad.every(({ kind }) => !kind.isSimple);
  if (micros >= SECOND && (normalMicros !== undefined || !mayTakeLong || count > 1)) return judged(true);
  if (areStatements && micros >= SLOW_MICROS && count >= 2 && share >= 0.5 && !(times < 10)) return judged(true);
  if (slowness.isOwnDoing || (isWarmingUp && share < 0.25)) return undefined;
  if (recurs && times >= 20 && micros >= (normalMicros === undefined ? SLOW_MICROS : 100 * MS)) return judged(true);
  // Callers that wait for each reply send few requests into a pause, so what counts is the time that they lost.
  if (peers && micros >= SLOW_MICROS && times >= 100 && count >= 2 && slowness.waitingMicros >= 2 * SLOW_MICROS)
    return judged(slowness.waitingMicros >= SECOND && slowness.duty >= 0.05);
  if (found.moments < LASTING || !isUnlikely(found)) return undefined;
  if (normalMicros === undefined) {
    // If nothing at all is quicker, the client may merely be far away.
    const arePlain = share >= 0.5 && micros >= 50 * MS && !isWarmingUp && bad.every(({ kind }) => kind.isSimple);
    return arePlain ? judged(micros >= 20 * slowness.quickestMicros) : undefined;
  }

  // Targets may differ by design, so it takes more to call one of them slow.
  if (!past && !later && !peers) return share >= 0.5 && micros >= 50 * MS && times >= 10 ? judged(true) : undefined;
  if (share >= 0.5) return slowness.isFelt || times >= (past ? 5 : 10) ? judged(slowness.isFelt) : undefined;
  // A busy machine makes some calls of all groups slow. A sick group has many times as many as its peers.
  const isSingledOut = others !== undefined && share >= Math.max(0.05, 10 * others.share);
  return isSingledOut && recurs && times >= 10 ? judged(micros >= 20 * MS && times >= 20) : undefined;
}

export const latency: Gauge = {
  measure: 'latency',
  tests: [...[2.5, 6, 16, 64, 256].map((times) => slowerBy(times)), floorAt(SLOW_MICROS, 6), floorAt(SECOND, 10)],
  quantity: ({ micros }) => micros,
  judge,
};
