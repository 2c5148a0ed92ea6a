import { Evidence } from './support/evidence.ts';
import { watchLeftOpen } from './support/left-open.ts';
import type { Rule, TrafficClock } from './support/rule.ts';

export function openTransaction(clock: TrafficClock): Rule {
  const open = new Evidence();
  return {
    code: 'open-transaction',
    ...watchLeftOpen('transaction', clock, open),
    conclude: () =>
      open.conclude(
        'warning',
        `${open.counted('transaction')} neither committed nor rolled back`,
        'Its locks are held until it times out or the connection ends. Close it on every path through the code.',
      ),
  };
}
