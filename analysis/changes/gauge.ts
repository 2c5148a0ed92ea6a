/** What a measure must say: which exchanges are bad, when that differs from what is normal, and when it does harm. */

import type { Sample } from '../windows/sample.ts';
import type { Measure } from './change.ts';
import { type Comparison, independent, type Reference } from './comparison.ts';
import type { Observation } from './observation.ts';
import type { Test } from './scan.ts';

/** Log-likelihood ratios: of an excess that chance would hardly give in any group and span, and of a plain difference. */
export const BEYOND_CHANCE = 14;
const DIFFERS = 3;
/** A change has lasted if it shows in so many seconds. */
export const LASTING = 3;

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
export const isAnswered = (it: Observation): boolean => isCall(it) && it.sample.outcome !== 'unanswered';
/** How long a consumer or a lock's caller waits is not up to the server. */
export const isTimed = (it: Observation): boolean =>
  isAnswered(it) && it.sample.isPaired && !it.sample.traits.consumes && !it.sample.traits.lock;

export const isUnlikely = ({ excess }: Pick<Comparison, 'excess'>): boolean =>
  independent(excess.score, excess.bad) >= BEYOND_CHANCE;

/** The reference, if the share of bad exchanges is plainly higher than there. */
export function below(found: Comparison, reference: Reference | undefined, evidence = DIFFERS): Reference | undefined {
  if (!reference || reference.contrast < evidence) return undefined;
  return found.leastShare >= 3 * reference.share || found.leastShare >= reference.share + 0.3 ? reference : undefined;
}
