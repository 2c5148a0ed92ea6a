/** A table of things learned from the wire. When it is full, the entries that were set longest ago go. */
export class BoundedMap<Key, Item> extends Map<Key, Item> {
  constructor(private readonly capacity: number) {
    super();
  }

  override set(key: Key, item: Item): this {
    if (this.size >= this.capacity && !this.has(key)) {
      // In batches, since each search for the oldest key has to step over those deleted before it.
      let surplus = Math.ceil(this.capacity / 10);
      for (const oldest of this.keys()) {
        if (surplus-- === 0) break;
        this.delete(oldest);
      }
    }
    return super.set(key, item);
  }
}
