import type { Probe } from '../engine/probe.ts';
import { PROBLEM } from './fields.ts';
import { message, metadata, sourceInfo } from './write.ts';

const NOP = 0;

export const probe: Probe = {
  /** A Nop from this application is what a proxy takes for a ping. */
  requests: () => [message(0, NOP, [metadata(sourceInfo(Buffer.of(127, 0, 0, 1), 0, 'JunoInternal'))])],

  describe([answer]) {
    const { diagnostics, status, error } = answer.message;
    const echoed = diagnostics?.some(({ code }) => code === PROBLEM.echoed.code);
    if (echoed) return [['ping', 'echoed, as by a storage server, or by any echo service']];
    return [['ping', status === 'ok' ? 'answered by a proxy' : `answered with ${error}`]];
  },
};
