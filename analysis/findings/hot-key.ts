import { keyFilter } from '../../records/filter/compose.ts';
import { formatCount, formatShare } from '../../records/text/quantities.ts';
import type { Rule } from './support/rule.ts';
import { keyInTarget } from './support/words.ts';

const FEWEST_REQUESTS = 100;
/** The top key of a Zipf distribution over some hundred keys stays below this. */
const LEAST_SHARE = 0.2;
/** Times the share that it would have if all keys were equal. */
const LEAST_EXCESS = 3;

export function hotKey(): Rule {
  return {
    code: 'hot-key',
    conclude({ hotKeys: [hot], keyCounting: { requests, distinct } }) {
      const share = (hot?.requests ?? 0) / requests;
      const isOutsized = share >= LEAST_SHARE && share * distinct >= LEAST_EXCESS;
      if (!hot || hot.requests < FEWEST_REQUESTS || !isOutsized) return undefined;
      return {
        severity: 'warning',
        text: `${keyInTarget(hot)} takes ${formatShare(share)} of all requests for keys (${formatCount(hot.requests)} of ${formatCount(requests)})`,
        next: 'One node serves all of them. Cache it in the client, or split it.',
        records: [hot.record],
        filter: keyFilter(hot),
      };
    },
  };
}
