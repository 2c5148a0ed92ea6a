import { equals } from '../../records/filter/compose.ts';
import { counted, formatBytes, formatMicros } from '../../records/text/quantities.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';

/** Hazelcast has far fewer. */
const MOST_PARTITIONS = 2 ** 16;

export function migration(): Rule {
  const transfers = new Evidence();
  const partitions = new Set<number | undefined>();
  const ops = new Set<string>();
  let bytes = 0;
  return {
    codes: ['migration'],
    facts(record) {
      const { facts, partition, op } = record.message;
      if (!facts?.migrates) return;
      transfers.add(record, () => `partition ${partition}`);
      if (partitions.size < MOST_PARTITIONS) partitions.add(partition);
      if (op) ops.add(op);
      bytes += record.size ?? 0;
    },
    conclude() {
      const { server, span } = transfers;
      return transfers.conclude(
        'info',
        `Members sent ${counted(partitions.size, 'partition')} to ${server}: ${formatBytes(bytes)} in ${transfers.counted('message')}${span.micros > 0 ? `, over ${formatMicros(span.micros)}` : ''}`,
        'Requests for a partition wait or are retried while it moves.',
        [...ops].map((op) => equals('op', op)).join(' || '),
      );
    },
  };
}
