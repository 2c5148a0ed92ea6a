import type { Probe } from '../engine/probe.ts';
import { PROBLEM } from './fields.ts';

/** A Nop from the application "JunoInternal", which is what a proxy takes for a ping. */
const PING = Buffer.concat([
  Buffer.from('5050 01 40 00000030 00000000'.replaceAll(' ', ''), 'hex'), // magic, version, request, size, opaque
  Buffer.of(0, 0, 0, 0), // opcode, flags, shard
  Buffer.of(0, 0, 0, 32, 2, 1, 6, 0), // metadata: size, tag, one field, source info, padding
  Buffer.of(20, 12, 0, 0, 127, 0, 0, 1), // its size, the name's length, port, address
  Buffer.from('JunoInternal'),
  Buffer.alloc(4),
]);

export const probe: Probe = {
  requests: () => [PING],

  describe([{ message }]) {
    const echoed = message.diagnostics?.some(({ code }) => code === PROBLEM.echoed.code);
    if (echoed) return [['ping', 'echoed, as by a storage server, or by any echo service']];
    return [['ping', message.status === 'ok' ? 'answered by a proxy' : `answered with ${message.error}`]];
  },
};
