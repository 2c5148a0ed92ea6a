import { microsBetween, type Timestamp } from '../../../capture/stream.ts';

/** A table may pass just before the event that it follows from is seen. */
const SLACK_MICROS = 1e6;
const MOST_TABLES = 1000;
const MOST_MOVES = 100_000;

/** What the tables show of the time after an event. */
export interface Aftermath {
  readonly moved: number;
  readonly tables: number;
  /** Whether the capture holds a table from before it. */
  readonly knowsBefore: boolean;
}

/** Who owns each partition, and when it last changed hands. */
export class PartitionMoves {
  private owners: readonly (string | undefined)[] = [];
  /** The latest changes of owner, with the id of the owner before. */
  private moves: { readonly partition: number; readonly from: string | undefined; readonly at: Timestamp }[] = [];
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
      if (owner && before[partition] !== owner) this.moves.push({ partition, from: before[partition], at });
    if (this.moves.length > MOST_MOVES) this.moves = this.moves.slice(-MOST_MOVES / 2);
  }

  /** Whether a server has had partitions, and has none now. */
  hasHandedOver(id: string): boolean {
    return !this.owners.includes(id) && this.moves.some(({ from }) => from === id);
  }

  /** For each partition that moved in that time, when it last did. */
  between(start: Timestamp, end: Timestamp | undefined): Timestamp[] {
    const within = this.moves.filter(
      ({ at }) => microsBetween(start, at) >= -SLACK_MICROS && !(end && microsBetween(end, at) > 0),
    );
    return [...new Map(within.map(({ partition, at }) => [partition, at])).values()];
  }

  after(start: Timestamp, end: Timestamp | undefined): Aftermath {
    return {
      moved: this.between(start, end).length,
      tables: this.latestTables.filter((at) => microsBetween(start, at) >= 0).length,
      knowsBefore: this.first !== undefined && microsBetween(this.first, start) > 0,
    };
  }
}
