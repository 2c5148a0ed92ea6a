/** The items with the highest scores. Of equal ones the earlier stay. */
export class Top<Item> {
  private readonly ranked: { readonly score: number; readonly item: Item; readonly identity?: string }[] = [];
  private threshold = Number.NEGATIVE_INFINITY;

  constructor(private readonly capacity: number) {}

  /** Ask first, to save making an item that would not be kept. */
  admits(score: number): boolean {
    return score > this.threshold;
  }

  /** Of the items with one `identity`, only the best is kept. */
  add(score: number, item: Item, identity?: string): void {
    const { ranked } = this;
    const twin = identity === undefined ? -1 : ranked.findIndex((known) => known.identity === identity);
    if (twin >= 0 && (ranked[twin]?.score as number) >= score) return;
    if (twin >= 0) ranked.splice(twin, 1);
    ranked.splice(ranked.findLastIndex((known) => known.score >= score) + 1, 0, { score, item, identity });
    if (ranked.length > this.capacity) ranked.pop();
    if (ranked.length === this.capacity) this.threshold = ranked.at(-1)?.score as number;
  }

  items(): Item[] {
    return this.ranked.map(({ item }) => item);
  }
}
