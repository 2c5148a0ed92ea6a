import type { Change } from './change.ts';
import { changesOf } from './excesses.ts';
import { isCall } from './gauge.ts';
import { GAUGES } from './measures.ts';
import { rateChanges } from './rates.ts';
import type { Scene } from './scene.ts';

/** Asks the same questions of all traffic: what changed, when, and for whom. */
export function changesIn(scene: Scene): Change[] {
  return [
    ...GAUGES.flatMap((gauge) => changesOf(scene, gauge)),
    ...rateChanges(scene, (it) => isCall(it) && !it.sample.traits.isHousekeeping),
  ];
}
