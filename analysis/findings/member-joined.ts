import { counted } from '../../records/text/quantities.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';
import { listed } from './support/words.ts';

export function memberJoined({ cluster }: TrafficState): Rule {
  return {
    codes: ['member-joined'],
    conclude() {
      const { joins } = cluster;
      const lists = new Evidence();
      for (const { address, shownBy, asked } of joins)
        lists.add(shownBy, () => `the first list with ${address}`).span.cover(asked?.at);
      const names = listed([...new Set(joins.map(({ address }) => address))]);
      return lists.conclude(
        'info',
        `${names} joined the cluster, then of ${counted(joins.at(-1)?.members ?? 0, 'member')}`,
        'Partitions move to a new member, and requests for them are retried meanwhile.',
        lists.recordFilter,
      );
    },
  };
}
