import { STREAM } from '../../../records/problems.ts';
import type { TrafficRecord } from '../../../records/record.ts';
import type { TrafficClock } from './rule.ts';

/** A request with no reply after so long was not merely under way when the capture stopped. */
const REPLY_MICROS = 1e6;

/** What a notice proves of its request: that the server closed the connection on it, or only that no reply came. */
export function unansweredBecause(
  { request, diagnostics, connection: { closed, missingBytes, ending } }: TrafficRecord,
  clock: TrafficClock,
): 'server-closed' | 'no-reply' | undefined {
  if (!request) return undefined;
  const isCertain = diagnostics[0]?.code === STREAM.unanswered.code;
  if (isCertain && closed?.by === 'server') return 'server-closed';
  if (request.traits.blocks) return undefined;
  const wouldBeSeen = missingBytes === 0 && !ending?.tcp?.oneDirection;
  return isCertain || (wouldBeSeen && clock.microsSince(request.at) >= REPLY_MICROS) ? 'no-reply' : undefined;
}
