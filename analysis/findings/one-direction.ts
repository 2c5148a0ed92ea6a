import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';

export function oneDirection(): Rule {
  const connections = new Evidence();
  return {
    codes: ['one-direction'],
    connectionEnded({ info }, last) {
      if (info.ending?.tcp?.oneDirection) connections.add(last).span.cover(info.opened);
    },
    conclude: () =>
      connections.conclude(
        'warning',
        `Only one direction of ${connections.counted('connection')} to ${connections.server} was captured, so nothing there is paired`,
        'Capture with "port N", not "dst port N", on an interface that both directions cross.',
      ),
  };
}
