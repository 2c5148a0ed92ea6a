import type { Probe, ProbeFact } from '../engine/probe.ts';
import { asText } from '../engine/value.ts';
import { authentication, DEFAULT_CLUSTER } from './write.ts';

export const probe: Probe = {
  requests: (login) => [authentication(login, 'gridtap probe')],

  describe([{ message, fields }], { cluster = DEFAULT_CLUSTER }): ProbeFact[] {
    if (message.status !== 'ok')
      return [
        [
          'authentication',
          `refused for the cluster name "${cluster}": ${message.error}; see --cluster, --user and --password`,
        ],
      ];
    const { serverHazelcastVersion, clusterId, partitionCount, memberUuid, memberInfos } = fields;
    const facts: ProbeFact[] = [
      ['authentication', `accepted for the cluster "${cluster}"`],
      ['server version', asText(serverHazelcastVersion ?? '')],
      ['cluster id', asText(clusterId ?? '')],
      ['partitions', asText(partitionCount ?? '')],
      ['member id', asText(memberUuid ?? '')],
      ['members', Array.isArray(memberInfos) ? (message.facts?.advertises?.addresses.join(', ') ?? '') : ''],
    ];
    return facts.filter(([, value]) => value !== '');
  },
};
