import { counted, formatBytes } from '../../records/text/quantities.ts';
import type { Rule } from './support/rule.ts';
import { keyInTarget } from './support/words.ts';

const LARGE_BYTES = 64 * 1024;

export function largeValue(): Rule {
  return {
    code: 'large-value',
    conclude({ largestKeys }) {
      const large = largestKeys.filter(({ bytes }) => bytes >= LARGE_BYTES);
      if (!large[0]) return undefined;
      const others =
        large.length > 1 ? `, and at least ${counted(large.length - 1, 'other')} over ${formatBytes(LARGE_BYTES)}` : '';
      return {
        severity: 'warning',
        text: `${keyInTarget(large[0])} has a value of ${formatBytes(large[0].bytes)}${others}`,
        next: 'A large value holds up the replies behind it. Split or compress it.',
        records: large.slice(0, 5).map(({ record }) => record),
        filter: `size >= ${LARGE_BYTES}`,
      };
    },
  };
}
