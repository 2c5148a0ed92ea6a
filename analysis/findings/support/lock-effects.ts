import type { KeyInTarget } from '../../../records/filter/compose.ts';
import type { Episode } from '../../episode.ts';
import { FAILURES, RATES, WAITS } from './rule.ts';

/** What follows at a target from trouble with one of its locks. */
export const LOCK_EFFECTS = [...WAITS, ...FAILURES, ...RATES, 'hot-key'];

/** Whether the cases of `other` are all at these locks, in the time of `own`. */
export function isAllAt(places: readonly KeyInTarget[], own: Episode, { evidence }: Episode): boolean {
  const cases = evidence.examples.filter(({ op, target, key }) => op !== undefined && (target ?? key) !== undefined);
  const isAtLock = ({ target, key }: KeyInTarget): boolean =>
    places.some((it) => it.target === target && JSON.stringify(it.key) === JSON.stringify(key));
  return (
    own.evidence.span.touches(evidence.span) &&
    cases.length > 0 &&
    cases.every(isAtLock) &&
    [...evidence.targets].every((target) => places.some((it) => it.target === target))
  );
}
