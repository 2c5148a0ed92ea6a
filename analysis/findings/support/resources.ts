import { microsBetween, type Timestamp } from '../../../capture/stream.ts';
import { BoundedMap } from '../../../dissectors/engine/bounded-map.ts';
import type { TrafficRecord } from '../../../records/record.ts';
import { caseOf } from '../../case.ts';
import type { ConnectionLog } from '../../connection-log.ts';
import { excerpt } from '../../excerpt.ts';
import { Balance, type Held } from './balance.ts';

/** What is unused for less than the first may be in use, and for more than the second is not. */
export const IDLE_MICROS = { least: 100_000, most: 5e6 };
const MOST_IDS = 20_000;

export type ResourceType = 'cursor' | 'transaction' | 'listener';
type Opened = { -readonly [Member in keyof Held]: Held[Member] };

/** The cursors, the transactions or the listeners of one connection. */
export class Resources {
  readonly balance = new Balance<Opened>();
  private readonly byId = new BoundedMap<string, Opened>(MOST_IDS);
  /** The longest that one lay unused, and was then used or closed after all. */
  private longestPause = 0;
  /** Closes of what was opened before the capture began. */
  private earlierClosed = 0;

  constructor(
    readonly type: ResourceType,
    readonly connection: ConnectionLog,
  ) {}

  open(id: string, record: TrafficRecord): void {
    if (this.byId.has(id)) return;
    const [first, { at, statement }] = [caseOf(record), record];
    const one = { first, openedAt: at, usedAt: at, closedAt: undefined, target: first.target, statement };
    this.byId.set(id, one);
    this.balance.add(one);
  }

  use(id: string, { at, target }: TrafficRecord): Opened | undefined {
    const one = this.byId.get(id);
    if (!one) return undefined;
    this.longestPause = Math.max(this.longestPause, microsBetween(one.usedAt ?? at, at) || 0);
    one.usedAt = at;
    one.target ??= target && excerpt(target);
    return one;
  }

  close(id: string, record: TrafficRecord): void {
    const one = this.use(id, record);
    if (one) one.closedAt = record.at;
    else if (!this.connection.info.isSeenWhole) this.earlierClosed++;
    this.byId.delete(id);
  }

  /** Those that have lain unused for much longer than this client leaves the ones that it comes back to. */
  overdueAt(time: Timestamp): Held[] {
    const patience = Math.max(IDLE_MICROS.least, 2 * this.longestPause);
    if (this.type !== 'listener') return this.idleAt(time, Math.min(patience, IDLE_MICROS.most));
    // Listeners may outlive the capture, so new ones that only replace old ones are no growth.
    return this.balance.idleAt(time, patience).slice(this.earlierClosed);
  }

  /** Each unanswered request may be what one of them is waiting for. */
  idleAt(time: Timestamp, micros: number): Held[] {
    const { requests, responses } = this.connection;
    const idle = this.balance.idleAt(time, micros);
    return idle.slice(0, Math.max(0, idle.length - Math.max(0, requests - responses)));
  }
}
