import { microsAfter, type Timestamp } from '../../capture/stream.ts';
import { keyFilter } from '../../records/filter/compose.ts';
import { formatCount, formatShare } from '../../records/text/quantities.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
import { keyInTarget } from './support/words.ts';

/** The top key of a Zipf distribution over some hundred keys stays below this. */
const LEAST_SHARE = 0.2;
/** Times the share that it would have if all keys were equal. */
const LEAST_EXCESS = 3;
/** Among very few keys none can reach that excess. */
const DOMINANT_SHARE = 0.9;

export function hotKey(): Rule {
  return {
    codes: ['hot-key'],
    conclude({ hotKeys: [hot], keyCounting: { requests, distinct } }) {
      const share = (hot?.requests ?? 0) / requests;
      const isOutsized = share >= DOMINANT_SHARE || (share >= LEAST_SHARE && share * distinct >= LEAST_EXCESS);
      if (!hot?.example || !isOutsized) return [];
      const { target, key, keyType, example, since, until } = hot;
      const evidence = new Evidence().add({ ...example, target, key, keyType });
      const moment = (time: number): Timestamp =>
        microsAfter({ ...example.at, seconds: Math.floor(time), nanos: 0 }, Math.round((time % 1) * 1e6));
      evidence.span.cover(moment(since), moment(until));
      return evidence.conclude(
        'warning',
        `${keyInTarget(hot)} takes ${formatShare(share)} of all requests for keys (${formatCount(hot.requests)} of ${formatCount(requests)})`,
        'One node serves all of them. Cache it in the client, or split it.',
        keyFilter(hot),
      );
    },
  };
}
