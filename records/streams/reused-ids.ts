/** A request id that is used again while it is open, so that replies cannot be told apart. */

import { isDeepStrictEqual } from 'node:util';
import { diagnose } from '../../dissectors/engine/message.ts';
import { STREAM } from '../problems.ts';
import type { RequestStub, TrafficRecord } from '../record.ts';

/** Either reply will do for a call that is sent again, as after a timeout. */
function isRetry(earlier: RequestStub, later: RequestStub): boolean {
  const callOf = ({ code, target, key, statement, size }: RequestStub): unknown => [code, target, key, statement, size];
  return isDeepStrictEqual(callOf(earlier), callOf(later));
}

/** `earlier` is the oldest open request with the id of `later`, which is the record's. */
export function flagReusedId(record: TrafficRecord, later: RequestStub, earlier: RequestStub): void {
  if (!earlier.sharesId && isRetry(earlier, later)) return;
  // Those behind a marked request were marked as they came.
  if (!earlier.sharesId) for (let open: RequestStub | undefined = earlier; open; open = open.next) open.sharesId = true;
  later.sharesId = true;
  const text = `request id ${later.id} is used again while #${earlier.n} still waits for its reply`;
  record.addDiagnostic(diagnose(STREAM.reusedId, text));
}

export function flagAmbiguousReply(record: TrafficRecord, request: RequestStub): void {
  const text = `several open requests had id ${request.id}, so this may answer another than #${request.n}; its key is not known`;
  record.addDiagnostic(diagnose(STREAM.ambiguousReply, text));
  // The analysis must not conclude that this key was found or missed.
  request.key = request.keyType = undefined;
}
