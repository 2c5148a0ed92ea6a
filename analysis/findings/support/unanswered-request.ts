import { microsBetween, otherSide, type Timestamp } from '../../../capture/stream.ts';
import type { Traits } from '../../../dissectors/engine/message.ts';
import type { ConnectionInfo } from '../../../records/connection-info.ts';
import { STREAM } from '../../../records/problems.ts';
import type { TrafficRecord } from '../../../records/record.ts';
import { later } from './time-span.ts';

/** A request with no reply after so long was not merely under way when the capture stopped or its client left. */
export const REPLY_MICROS = 1e6;

/** A capture that is starting may miss packets for so long, even with no hole to show for it. */
export const STARTING_MICROS = 200_000;

/** A message that is not in the input may have been sent all the same. */
export const mayLackMessages = ({ missingBytes, ending }: ConnectionInfo): boolean =>
  missingBytes > 0 || Boolean(ending?.tcp?.oneDirection);

/** Until when a notice's request is known to have had no reply. Undefined if the capture could have missed one. */
export function unansweredUntil({ request, at, diagnostics, connection }: TrafficRecord): Timestamp | undefined {
  const { closed, ending } = connection;
  if (!request) return undefined;
  if (diagnostics[0]?.code === STREAM.unanswered.code) return closed?.at ?? at;
  if (mayLackMessages(connection)) return undefined;
  const { isSeenWhole, captureStart, spoke, clientSide } = connection;
  const wentOn =
    connection.serverBytes > 0 &&
    connection.silenceUs[otherSide(clientSide)] < microsBetween(request.at, spoke[clientSide]) / 2;
  if (!isSeenWhole && wentOn && captureStart && microsBetween(captureStart, request.at) < STARTING_MICROS)
    return undefined;
  // Another file may be another host's, whose capture ran longer.
  return ending?.watchedUntil?.source === at.source ? later(at, ending.watchedUntil) : at;
}

/** What a notice proves of its request: that the server closed the connection on it, or only that no reply came. */
export function unansweredBecause(record: TrafficRecord): 'server-closed' | 'no-reply' | undefined {
  const { request, diagnostics, connection } = record;
  const until = unansweredUntil(record);
  if (!request || !until) return undefined;
  const isCertain = diagnostics[0]?.code === STREAM.unanswered.code;
  if (isCertain && connection.closed?.by === 'server') return 'server-closed';
  if (request.traits.blocks) return undefined;
  // Without a clock, only the closing of the connection shows that a reply was overdue.
  const waited = microsBetween(request.at, until);
  return waited >= REPLY_MICROS || (isCertain && Number.isNaN(waited)) ? 'no-reply' : undefined;
}

/** A task may take long, so it is overdue only by the measure of its kind. Consumers and locks wait for others. */
export function isLongTask({ blocks, consumes, lock }: Traits, micros: number): boolean {
  return blocks && !consumes && !lock && micros >= REPLY_MICROS;
}
