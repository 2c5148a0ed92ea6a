import type { Axis } from '../counts/timeline.ts';
import type { Chart } from '../episode.ts';
import { microsOf, type Outcome } from '../windows/sample.ts';
import type { Change, Measure } from './change.ts';
import { isCall, isTimed } from './gauge.ts';
import type { Observation } from './observation.ts';
import { isIn, type Scene } from './scene.ts';

const shareOf =
  (outcome: Outcome) =>
  ({ sample }: Observation): number =>
    Number(sample.outcome === outcome);

const VALUES: Readonly<Record<Measure, (observation: Observation) => number>> = {
  latency: ({ sample }) => sample.micros,
  size: ({ sample }) => sample.bytes,
  errors: shareOf('error'),
  misses: shareOf('miss'),
  declined: shareOf('declined'),
  unanswered: shareOf('unanswered'),
  rate: () => 1,
};

/** For each step of the timeline, the measure's mean in the group and in the rest of the traffic. */
export function chartOf(scene: Scene, { measure, group, cases }: Change, { start, stepMicros, steps }: Axis): Chart {
  const model = (cases[0] as Observation).sample;
  const isAlike = (it: Observation): boolean => {
    if (model.isTransaction || model.outcome === 'event')
      return (
        it.sample.isTransaction === model.isTransaction && (it.sample.outcome === 'event') === !model.isTransaction
      );
    if (it.sample.traits.isHousekeeping && !model.traits.isHousekeeping) return false;
    if (measure === 'latency') return isTimed(it) && (model.traits.blocks || !it.sample.traits.blocks);
    return isCall(it) && (measure !== 'misses' || it.sample.traits.lookup);
  };
  const kinds = new Set(cases.map(({ kind }) => kind));
  const line = (observations: readonly Observation[]): (number | undefined)[] => {
    const [weights, sums] = [new Float64Array(steps), new Float64Array(steps)];
    const stepAt = (micros: number): number =>
      Math.max(0, Math.min(steps - 1, Math.floor((micros - microsOf(start)) / stepMicros)));
    for (const it of observations) {
      // The timeline counts requests when they are sent, and all else when it is answered.
      const delay = measure === 'rate' || measure === 'unanswered' ? 0 : it.sample.micros;
      const [from, to] = [stepAt(it.sample.first + delay), stepAt(it.sample.last + delay)];
      const weight = it.weight / (to - from + 1);
      for (let step = from; step <= to; step++) {
        weights[step] = (weights[step] as number) + weight;
        sums[step] = (sums[step] as number) + weight * VALUES[measure](it);
      }
    }
    return Array.from(sums, (total, step) =>
      measure === 'rate' ? (total * 1e6) / stepMicros : weights[step] ? total / weights[step] : undefined,
    );
  };
  const alike = scene.own.filter(isAlike);
  const isGuilty = (it: Observation): boolean => isIn(it, group) && (measure === 'rate' || kinds.has(it.kind));
  return { measure, group: line(alike.filter(isGuilty)), rest: line(alike.filter((it) => !isGuilty(it))) };
}
