import type { Probe, ProbeFact } from '../engine/probe.ts';
import { asText } from '../engine/value.ts';
import { FEATURES } from './handshake.ts';
import { handshake } from './write.ts';

export const probe: Probe = {
  requests: (login) => [handshake(login, FEATURES.length)],

  describe([{ message, fields }]): ProbeFact[] {
    if (message.status !== 'ok') return [['handshake', `refused: ${message.error}; see --user and --password`]];
    const { version, serverVersion, nodeName, nodeId, clusterName, features } = fields;
    return [
      ['accepted', asText(version ?? '')],
      ['server version', asText(serverVersion ?? '')],
      ['cluster', asText(clusterName ?? '')],
      ['node', `${nodeName} (${nodeId})`],
      ['features', (Array.isArray(features) && features.join(', ')) || 'none'],
    ];
  },
};
