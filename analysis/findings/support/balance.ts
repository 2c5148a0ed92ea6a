import { microsBetween, type Timestamp } from '../../../capture/stream.ts';
import type { Case } from '../../case.ts';
import { precedes } from './time-span.ts';

const MOST_FOLLOWED = 4096;

/** A cursor, a transaction, a listener or a connection. */
export interface Held {
  readonly first: Case;
  readonly openedAt: Timestamp;
  readonly usedAt: Timestamp | undefined;
  readonly closedAt: Timestamp | undefined;
  readonly target?: string;
  readonly statement?: string;
}

/** What a client has opened of one kind, against what it has closed. */
export class Balance<One extends Held = Held> {
  opened = 0;
  /** Those that were still open when there were too many to follow. */
  unfollowed = 0;
  newest: Timestamp | undefined;
  private followed: One[] = [];
  private pruneAt = 64;

  add(one: One): void {
    this.opened++;
    this.newest = one.openedAt;
    if (this.followed.push(one) < this.pruneAt) return;
    this.followed = this.openAt(this.newest);
    // The oldest say when a leak began, and the newest whether it goes on.
    this.unfollowed += this.followed.splice(MOST_FOLLOWED / 2, this.followed.length - MOST_FOLLOWED).length;
    this.pruneAt = 64 + 2 * this.followed.length;
  }

  /** The oldest first. `time` is no earlier than the newest opening; without it, they are those that were never closed. */
  openAt(time: Timestamp | undefined): One[] {
    return this.followed.filter(({ closedAt }) => closedAt === undefined || precedes(time, closedAt));
  }

  /** Those that were open at `time`, and had not been used for longer than `micros`. */
  idleAt(time: Timestamp, micros: number): One[] {
    return this.openAt(time).filter(({ usedAt, openedAt }) => microsBetween(usedAt ?? openedAt, time) > micros);
  }
}
