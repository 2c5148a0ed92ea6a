import type { Software } from '../../dissectors/engine/message.ts';
import { hostOf } from '../../records/connection-info.ts';
import { episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

export interface WrongPartition {
  readonly code: 'wrong-partition';
  readonly software: Software | undefined;
  /** A mistake that gives exactly the id of every such request. */
  readonly slip: string | undefined;
}

class Sender {
  readonly requests = new Evidence();
  software: Software | undefined;
  slips: readonly string[] | undefined;
}

export function wrongPartition(traffic: TrafficState): Rule<WrongPartition> {
  const senders = traffic.groups(() => new Sender());
  return {
    codes: ['wrong-partition'],
    explainsAtTarget: ['misses', 'key-mismatch'],
    diagnostics(record, { software, info }) {
      const { facts, diagnostics } = record.message;
      if (!facts?.wrongPartition) return;
      const { slips, diagnostic } = facts.wrongPartition;
      const sender = senders.of(`${hostOf(info.client ?? '')} ${info.service} ${software?.version}`);
      sender.software = software;
      sender.slips = (sender.slips ?? slips).filter((slip) => slips.includes(slip));
      sender.requests.add(record, () => diagnostics?.find(({ code }) => code === diagnostic)?.text);
    },
    conclude: () =>
      senders
        .by(({ requests }) => requests.count)
        .flatMap(([{ requests, software, slips }]) =>
          episodeOf<WrongPartition>(
            requests,
            'warning',
            requests.sender,
            { code: 'wrong-partition', software, slip: slips?.[0] },
            requests.recordFilter,
          ),
        ),
  };
}
