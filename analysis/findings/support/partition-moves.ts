import { microsBetween, type Timestamp } from '../../../capture/stream.ts';
import { counted } from '../../../records/text/quantities.ts';

/** A table may pass just before the event that it follows from is seen. */
const SLACK_MICROS = 1e6;
const MOST_TABLES = 1000;

/** Who owns each partition, and when it last changed hands. */
export class PartitionMoves {
  private owners: readonly (string | undefined)[] = [];
  private readonly movedAt: Timestamp[] = [];
  private first: Timestamp | undefined;
  private readonly latestTables: Timestamp[] = [];

  note(owners: readonly (string | undefined)[], at: Timestamp): void {
    const before = this.owners;
    const known = new Set(before);
    const isSameCluster = owners.length === before.length && owners.some((owner) => known.has(owner));
    this.owners = owners;
    this.first ??= at;
    if (this.latestTables.push(at) > MOST_TABLES) this.latestTables.shift();
    if (!isSameCluster) return;
    for (const [partition, owner] of owners.entries())
      if (owner && before[partition] !== owner) this.movedAt[partition] = at;
  }

  since(start: Timestamp): Timestamp[] {
    return this.movedAt.filter((at) => microsBetween(start, at) >= -SLACK_MICROS);
  }

  /** In words, what the tables show of the time after `start`. */
  describeSince(start: Timestamp): string {
    const moved = this.since(start).length;
    const tables = this.latestTables.filter((at) => microsBetween(start, at) >= 0).length;
    const knowsBefore = this.first !== undefined && microsBetween(this.first, start) > 0;
    if (moved > 0)
      return `${knowsBefore ? '' : 'at least '}${counted(moved, 'partition')} moved to another owner afterwards`;
    if (tables === 0) return 'no new partition table was seen';
    const followed = `${counted(tables, 'new partition table')} followed`;
    return knowsBefore
      ? `${followed}, with the same owners`
      : `${followed}, but the capture lacks the one from before to count the moves`;
  }
}
