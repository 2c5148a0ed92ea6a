import { Evidence } from './support/evidence.ts';
import { watchLeftOpen } from './support/left-open.ts';
import type { Rule, TrafficClock } from './support/rule.ts';

export function openCursor(clock: TrafficClock): Rule {
  const open = new Evidence();
  return {
    code: 'open-cursor',
    ...watchLeftOpen('cursor', clock, open),
    conclude: () =>
      open.conclude(
        'warning',
        `${open.counted('cursor')} neither read to the end nor closed`,
        'The server keeps the result, and limits how many a client may have. Close each cursor.',
      ),
  };
}
