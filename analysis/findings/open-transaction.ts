import { Evidence } from './support/evidence.ts';
import { watchLeftOpen } from './support/left-open.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

export function openTransaction(traffic: TrafficState): Rule {
  const open = new Evidence();
  return {
    codes: ['open-transaction'],
    ...watchLeftOpen('transaction', traffic, open),
    conclude: () =>
      open.conclude(
        'warning',
        `${open.counted('transaction')} of ${open.client} on ${open.server} neither committed nor rolled back`,
        'Its locks are held until it times out or the connection ends. Close it on every path through the code.',
      ),
  };
}
