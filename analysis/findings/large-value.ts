import { counted, formatBytes } from '../../records/text/quantities.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
import { keyInTarget } from './support/words.ts';

const LARGE_BYTES = 64 * 1024;

export function largeValue(): Rule {
  return {
    codes: ['large-value'],
    conclude({ largestKeys }) {
      const large = largestKeys.filter(({ bytes }) => bytes >= LARGE_BYTES);
      if (!large[0]) return [];
      const others =
        large.length > 1 ? `, and at least ${counted(large.length - 1, 'other')} over ${formatBytes(LARGE_BYTES)}` : '';
      const values = new Evidence();
      for (const { found, bytes } of large) values.add(found, () => formatBytes(bytes));
      return values.conclude(
        'warning',
        `${keyInTarget(large[0])} has a value of ${formatBytes(large[0].bytes)}${others}`,
        'A large value holds up the replies behind it. Split or compress it.',
        `size >= ${LARGE_BYTES}`,
      );
    },
  };
}
