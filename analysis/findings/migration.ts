import { equals } from '../../records/filter/compose.ts';
import { episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

/** Hazelcast has far fewer. */
const MOST_PARTITIONS = 2 ** 16;

export interface Migration {
  readonly code: 'migration';
  readonly partitions: number;
  readonly bytes: number;
}

export function migration(traffic: TrafficState): Rule<Migration> {
  const spells = traffic.groups(() => ({
    transfers: new Evidence(),
    partitions: new Set<number | undefined>(),
    ops: new Set<string>(),
    bytes: 0,
  }));
  return {
    codes: ['migration'],
    facts(record) {
      const { facts, partition, op } = record.message;
      if (!facts?.migrates) return;
      const spell = spells.of(undefined, record.at);
      spell.transfers.add(record, () => ({ name: `${partition}` }));
      if (spell.partitions.size < MOST_PARTITIONS) spell.partitions.add(partition);
      if (op) spell.ops.add(op);
      spell.bytes += record.size ?? 0;
    },
    conclude: () =>
      spells.all.flatMap(([{ transfers, partitions, ops, bytes }]) =>
        episodeOf(
          transfers,
          'info',
          { server: transfers.onlyServer },
          { code: 'migration', partitions: partitions.size, bytes },
          [...ops].map((op) => equals('op', op)).join(' || '),
        ),
      ),
  };
}
