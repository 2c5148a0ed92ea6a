import { episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';

export function oneDirection(): Rule {
  const connections = new Evidence();
  return {
    codes: ['one-direction'],
    connectionEnded({ info }, last) {
      if (info.ending?.tcp?.oneDirection) connections.add(last).span.cover(info.opened);
    },
    conclude: () => episodeOf(connections, 'warning', {}, { code: 'one-direction' }),
  };
}
