import type { Probe } from '../engine/probe.ts';
import { HEADER_SIZE } from './fields.ts';

/** A server drops a packet with an empty payload, so some key has to be tried. */
const STAND_IN_KEY = 'gridtap-probe';

export const probe: Probe = {
  requests({ apiKey }): Buffer[] {
    const key = Buffer.from(apiKey || STAND_IN_KEY);
    const header = Buffer.alloc(HEADER_SIZE);
    header.writeUInt8(1, 0); // version
    header.writeUInt32BE(1, 1); // id
    header.writeUInt8(1, 5); // authentication request
    header.writeUInt32BE(key.length, 6);
    return [Buffer.concat([header, key])];
  },

  describe([{ message }], { apiKey }) {
    const refusal = apiKey ? `refused: ${message.error}` : 'needs an API key; give one with --api-key';
    return [['authentication', message.status === 'ok' ? 'accepted' : refusal]];
  },
};
