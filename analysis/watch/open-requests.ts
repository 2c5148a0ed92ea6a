import { microsBetween, type Timestamp } from '../../capture/stream.ts';
import { Message } from '../../dissectors/engine/message.ts';
import { type RequestStub, TrafficRecord } from '../../records/record.ts';
import type { ConnectionLog } from '../connection-log.ts';
import { REPLY_MICROS, STARTING_MICROS } from '../findings/support/unanswered-request.ts';
import { microsOf } from '../windows/sample.ts';

/** A request that is still open, with the notice that it would get if the input ended now. */
export interface Overdue {
  readonly notice: TrafficRecord;
  readonly request: RequestStub;
  readonly connection: ConnectionLog;
}

/** The requests that wait for a reply, the oldest first. The pipeline's limit on open requests bounds them. */
export class OpenRequests {
  private readonly open = new Map<RequestStub, ConnectionLog>();
  /** A reply to what was sent before this record may be among the missing bytes. */
  private readonly gaps = new WeakMap<ConnectionLog['info'], { bytes: number; n: number }>();

  add({ stub }: TrafficRecord, connection: ConnectionLog): void {
    if (stub && !stub.traits.oneWay) this.open.set(stub, connection);
  }

  /** For any record that is not a request. */
  settle({ kind, n, request, message, connection }: TrafficRecord): void {
    if (request && kind !== 'event' && !message.facts?.isPartial) this.open.delete(request);
    if (kind === 'notice' && connection.missingBytes > (this.gaps.get(connection)?.bytes ?? 0))
      this.gaps.set(connection, { bytes: connection.missingBytes, n });
  }

  /** One that its connection has left behind before `forgetBefore` is lost for good, and no longer followed. */
  overdueAt(now: Timestamp, forgetBefore: number): Overdue[] {
    const overdue: Overdue[] = [];
    for (const [request, connection] of this.open) {
      if (!(microsBetween(request.at, now) >= REPLY_MICROS)) break;
      const { info, serverSpoke } = connection;
      const isLeftBehind = serverSpoke !== undefined && microsBetween(request.at, serverSpoke) > 0;
      const isOld = isLeftBehind && !request.traits.lock && microsOf(request.at) < forgetBefore;
      const isEarly = info.captureStart !== undefined && microsBetween(info.captureStart, request.at) < STARTING_MICROS;
      const mayBeMissed = request.n < (this.gaps.get(info)?.n ?? 0) || (isLeftBehind && isEarly && !info.fromStart);
      if (isOld || mayBeMissed || info.ending) this.open.delete(request);
      else if (!info.closed && info.isTwoWay) {
        const notice = new TrafficRecord(request.n, now, info, 'client', NO_MESSAGE);
        notice.request = request;
        overdue.push({ notice, request, connection });
      }
    }
    return overdue;
  }
}

const NO_MESSAGE = new Message('notice');
