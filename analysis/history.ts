import type { ConnectionInfo } from '../records/connection-info.ts';
import type { TrafficRecord } from '../records/record.ts';
import { rootCauseOf } from '../records/text/root-cause.ts';
import { RareEvents } from './causes/rare-events.ts';
import { Transactions } from './causes/transactions.ts';
import { changesIn } from './changes/index.ts';
import { Scene } from './changes/scene.ts';
import { causeOf } from './counts/causes.ts';
import { excerpt } from './excerpt.ts';
import type { Totals } from './findings/support/rule.ts';
import { type Call, microsOf, type Outcome, type Reason, type Sample } from './windows/sample.ts';
import { Windows } from './windows/windows.ts';

const LONGEST_ERROR = 400;
const DECLINED = {
  full: { cause: 'full', declined: 'full' },
  condition: { cause: 'condition', declined: 'condition' },
  lock: { cause: 'lock', declined: 'lock' },
} as const;

function reasonOf({ message: { status, error = 'error', errorType, facts } }: TrafficRecord): Reason | undefined {
  if (status === 'error' && facts?.declined === undefined) {
    const root = excerpt(rootCauseOf(error), LONGEST_ERROR);
    return { cause: causeOf(root), error: root, errorType, isRetried: facts?.isRetried };
  }
  if (facts === undefined) return undefined;
  return facts.lockRefused ? DECLINED.lock : facts.declined && DECLINED[facts.declined];
}

export type Past = Pick<Totals, 'scene' | 'changes' | 'rareEvents'>;

/** What happened over time: the exchanges in their windows, and the rare events among them. */
export class History {
  private readonly transactions = new Transactions((exchange) => this.windows.add(exchange));
  private readonly rareEvents = new RareEvents();
  private latest: TrafficRecord['at'] | undefined;

  constructor(readonly windows = new Windows()) {}

  /** `latencyUs` is a response's. */
  add(record: TrafficRecord, call: Call, latencyUs: number | undefined): void {
    const { kind, message, request, size = 0 } = record;
    const { facts, status, traits } = message;
    this.latest = record.at;
    if (facts !== undefined) this.transactions.note(record, facts);
    if (kind === 'request') {
      if (traits.consumes) this.rareEvents.polled(record, call);
    } else if (kind === 'response' || status === 'error') {
      const reason = reasonOf(record);
      const outcome: Outcome =
        reason === undefined ? (status === 'miss' ? 'miss' : 'ok') : reason.declined ? 'declined' : 'error';
      if (request !== undefined) this.rareEvents.answered(record, request, call);
      const micros = latencyUs ?? record.latencyUs ?? 0;
      this.windows.add({ call, record, request, outcome, reason, micros, bytes: size + (request?.size ?? 0) });
    } else if (!facts?.acknowledges && !traits.isHousekeeping && !request?.traits.isHousekeeping) {
      this.windows.add({
        call,
        record,
        request: undefined,
        outcome: 'event',
        reason: undefined,
        micros: 0,
        bytes: size,
      });
    }
  }

  addUnanswered(record: TrafficRecord, call: Call, micros: number): void {
    const { request } = record;
    const exchange = { call, record, request, reason: undefined, micros: micros || 0, bytes: request?.size ?? 0 };
    this.windows.add({ ...exchange, outcome: 'unanswered' });
  }

  /** A transaction ends whether or not its end passes the filter. */
  filteredOut(record: TrafficRecord): void {
    const { facts } = record.message;
    if (facts?.closes) this.transactions.note(record, facts);
  }

  connectionEnded(connection: ConnectionInfo): void {
    this.transactions.connectionEnded(connection);
  }

  /** `unanswered` are requests that are still open at `now`. */
  sumUp(baseline?: History, unanswered: readonly Sample[] = [], now = this.latest ? microsOf(this.latest) : 0): Past {
    const scene = new Scene(this.windows, [...this.transactions.unfinished(now), ...unanswered], baseline?.windows);
    return { scene, changes: changesIn(scene), rareEvents: this.rareEvents.until(now) };
  }
}
