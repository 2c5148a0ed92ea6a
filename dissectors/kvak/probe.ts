import type { Probe } from '../engine/probe.ts';
import { packet, TYPE } from './write.ts';

/** A server drops a packet with an empty payload, so some key has to be tried. */
const DUMMY_KEY = 'gridtap-probe';

export const probe: Probe = {
  requests: ({ apiKey }) => [packet(1, TYPE.authentication, apiKey || DUMMY_KEY)],

  describe([{ message }], { apiKey }) {
    const refusal = apiKey ? `refused: ${message.error}` : 'needs an API key; give one with --api-key';
    return [['authentication', message.status === 'ok' ? 'accepted' : refusal]];
  },
};
