import { isDeepStrictEqual } from 'node:util';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import type { TableObserver } from '../../dissectors/engine/settings.ts';
import { Piece } from './piece.ts';

/** Makes a message need the entries that it reads from the dissectors' tables, and an entry the message that wrote it. */
export class KnowledgeTracker {
  private readonly read = new Set<Piece>();
  private readonly written = new Set<Piece>();
  /** Entries that the current message wrote again unchanged. It can read these without the first writer. */
  private readonly repeated = new Set<Piece>();

  constructor(private readonly capacity: number) {}

  /** All use of the tables since the last call was by this message. */
  attributeTo(message: Piece): void {
    for (const entry of this.read) message.needs(entry);
    for (const entry of this.written) entry.needs(message);
    for (const set of [this.read, this.written, this.repeated]) if (set.size > 0) set.clear();
  }

  observeTable(): TableObserver {
    const entries = new BoundedMap<unknown, Piece>(2 * this.capacity);
    // A key that is not in the table gets a piece too, so that its reader needs the later message that writes it.
    const entryOf = (key: unknown): Piece => {
      const entry = entries.get(key) ?? new Piece();
      entries.set(key, entry);
      return entry;
    };
    return {
      read: (key): void => {
        if (!this.repeated.has(entryOf(key))) this.read.add(entryOf(key));
      },
      written: (key, item, previous): void => {
        const isRepeated = isDeepStrictEqual(previous, item);
        if (!isRepeated && previous !== undefined) entries.delete(key);
        (isRepeated ? this.repeated : this.written).add(entryOf(key));
      },
      deleted: (key) => entries.delete(key),
    };
  }
}
