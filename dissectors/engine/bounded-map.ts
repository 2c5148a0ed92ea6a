/** An entry counts as one more for each so many bytes that it holds, so that a bound on entries bounds memory. */
export const BYTES_PER_ENTRY = 256;

/** A map that drops the entries that were set longest ago when it is full. */
export class BoundedMap<Key, Item> extends Map<Key, Item> {
  /** What large entries count for beyond one. */
  private surplus = 0;

  /** `bytesOf` must give the same answer for as long as the entry is kept. */
  constructor(
    private readonly capacity: number,
    private readonly bytesOf?: (item: Item, key: Key) => number,
  ) {
    super();
  }

  override set(key: Key, item: Item): this {
    if (this.bytesOf) this.surplus += this.surplusOf(key, item) - this.surplusOf(key, super.get(key));
    super.set(key, item);
    if (this.size + this.surplus <= this.capacity) return this;
    // In batches, since each search for the oldest key has to step over those deleted before it.
    for (const oldest of this.keys()) {
      if (this.size + this.surplus <= this.capacity + 1 - Math.ceil(this.capacity / 10)) break;
      if (oldest !== key) this.delete(oldest);
    }
    return this;
  }

  override delete(key: Key): boolean {
    if (this.bytesOf) this.surplus -= this.surplusOf(key, super.get(key));
    return super.delete(key);
  }

  override clear(): void {
    this.surplus = 0;
    super.clear();
  }

  private surplusOf(key: Key, item: Item | undefined): number {
    return this.bytesOf && item !== undefined ? Math.floor(this.bytesOf(item, key) / BYTES_PER_ENTRY) : 0;
  }
}
