import { episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';

export const LARGE_VALUE_BYTES = 64 * 1024;
/** On a gigabit link, the replies behind such a value wait for 8 ms. */
const HARMFUL_BYTES = 1e6;

export interface LargeValueFigures {
  readonly code: 'large-value';
  readonly bytes: number;
}

export function largeValue(): Rule<LargeValueFigures> {
  return {
    codes: ['large-value'],
    readsTotals: true,
    conclude({ largestKeys }) {
      const large = largestKeys.filter(({ bytes }) => bytes >= LARGE_VALUE_BYTES);
      if (!large[0]) return [];
      const { target, key, bytes } = large[0];
      const values = new Evidence();
      for (const one of large)
        values.add({ ...one.found, key: one.key, keyType: one.keyType }, () => ({ bytes: one.bytes }));
      const severity = bytes >= HARMFUL_BYTES ? 'warning' : 'info';
      return episodeOf(
        values,
        severity,
        { target, key },
        { code: 'large-value', bytes },
        `size >= ${LARGE_VALUE_BYTES}`,
      );
    },
  };
}
