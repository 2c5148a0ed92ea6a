import { microsBetween, type Timestamp } from '../../../capture/stream.ts';
import type { RequestStub, TrafficRecord } from '../../../records/record.ts';
import { type Case, requestOf } from '../../case.ts';
import type { ConnectionLog } from '../../connection-log.ts';
import type { Silence } from '../../server-log.ts';
import type { Evidence } from './evidence.ts';
import type { Obstacle } from './locks.ts';
import { later } from './time-span.ts';
import { SILENCE_MICROS, type TrafficState } from './traffic-state.ts';

/** Rules hear of no shorter wait, unless it was for a lock that was then refused. */
export const LONG_WAIT_MICROS = 10_000;
/** A request is late from this on, if it is also so many times slower than its kind. */
const LATE_MICROS = 1e6;
const TIMES_USUAL = 10;
/** A server that has just started may take this long over its first few requests. */
const WARM_UP = { micros: 5e6, requests: 3 };
/** With more than this, the time may have gone into sending it. */
const LARGE_BYTES = 1e6;

/** A request that kept its client waiting, and what the traffic shows of the reason. */
export class LongWait {
  readonly isAnswered: boolean;
  readonly micros: number;
  /** A lock that it waited for. */
  readonly obstacle: Obstacle | undefined;

  /** `record` is the reply, or the notice that there is none. `usualMicros` is the median of its operation or statement. */
  constructor(
    readonly record: TrafficRecord,
    readonly request: RequestStub,
    readonly until: Timestamp,
    readonly connection: ConnectionLog,
    readonly usualMicros: number | undefined,
    private readonly traffic: TrafficState,
  ) {
    this.isAnswered = record.kind === 'response';
    this.micros = microsBetween(request.at, until);
    this.obstacle = traffic.locks.obstacleOf(record);
  }

  /** It may be one of the first requests to a server that has just started. */
  get mayBeWarmUp(): boolean {
    const { connection, traffic, micros } = this;
    const isEarly = traffic.serverOf(connection).keyedReplies <= WARM_UP.requests;
    return this.isAnswered && isEarly && connection.info.fromStart && micros < WARM_UP.micros;
  }

  /** It should have been quick, and no lock accounts for it. */
  get isLate(): boolean {
    return this.micros >= LATE_MICROS && this.isUnaccounted;
  }

  /** Neither its kind, its size, a lock nor a cold start is a reason to wait so long. */
  get isUnaccounted(): boolean {
    const { record, request, micros, usualMicros } = this;
    const { blocks, scans, runsCode, session } = request.traits;
    if (blocks || scans || this.obstacle?.hold || this.mayBeWarmUp) return false;
    if ((record.size ?? 0) + request.valueSize >= LARGE_BYTES) return false;
    const isSimple = session !== undefined || (request.key !== undefined && !runsCode);
    return isSimple || (usualMicros !== undefined && micros >= TIMES_USUAL * usualMicros);
  }

  /** The server's silence, if the wait ended with it or within it, and began no more than a moment before it. */
  get silence(): Silence | undefined {
    const { traffic, request, until } = this;
    const server = traffic.serverOf(this.connection);
    const silence = this.isAnswered ? server.silence : (traffic.silenceOf(server, until) ?? server.silence);
    if (!silence || microsBetween(request.at, silence.until) <= 0) return undefined;
    const slack = Math.max(SILENCE_MICROS, microsBetween(silence.from, silence.until) / 2);
    const [before, after] = [microsBetween(request.at, silence.from), microsBetween(silence.until, until)];
    return before < SILENCE_MICROS && after < slack ? silence : undefined;
  }

  /** It is late because the server answered nothing at all. */
  get showsStall(): boolean {
    const { silence, request } = this;
    if (!silence || !this.isLate) return false;
    return microsBetween(later(request.at, silence.from), silence.until) >= SILENCE_MICROS;
  }

  /** The record to show: the reply with its latency, or else the request. */
  get case(): Case {
    return this.isAnswered ? this.record : requestOf(this.record);
  }

  addTo(evidence: Evidence): void {
    evidence.add(this.case, () =>
      this.isAnswered ? this.record.message.error : { micros: this.micros, role: 'waiting' },
    );
    evidence.span.cover(this.until);
  }
}
