import { Evidence } from './support/evidence.ts';
import { watchLeftOpen } from './support/left-open.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

export function openCursor(traffic: TrafficState): Rule {
  const open = new Evidence();
  return {
    codes: ['open-cursor'],
    ...watchLeftOpen('cursor', traffic, open),
    conclude: () =>
      open.conclude(
        'warning',
        `${open.counted('cursor')} of ${open.client} on ${open.server} left open`,
        'The server keeps the result, and limits how many a client may have. Close each cursor.',
      ),
  };
}
