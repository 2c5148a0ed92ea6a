/** Sums, medians and likelihoods. */

export function sum<Item>(items: readonly Item[], of: (item: Item) => number): number {
  let total = 0;
  for (const item of items) total += of(item);
  return total;
}

export function most<Item>(items: readonly Item[], of: (item: Item) => number): number {
  let highest = Number.NEGATIVE_INFINITY;
  for (const item of items) highest = Math.max(highest, of(item));
  return highest;
}

export function least<Item>(items: readonly Item[], of: (item: Item) => number): number {
  return -most(items, (item) => -of(item));
}

export function groupBy<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

export interface Weighted {
  readonly weight: number;
}

export const weightOf = (items: readonly Weighted[]): number => sum(items, ({ weight }) => weight);

/** NaN for no items. */
export function median<Item extends Weighted>(items: readonly Item[], of: (item: Item) => number): number {
  let left = weightOf(items) / 2;
  for (const item of items.toSorted((a, b) => of(a) - of(b))) {
    left -= item.weight;
    if (left <= 0) return of(item);
  }
  return Number.NaN;
}

/** How long at least one of these spans lasted. */
export function timeCovered(spans: readonly { readonly start: number; readonly end: number }[]): number {
  let [covered, reached] = [0, Number.NEGATIVE_INFINITY];
  for (const { start, end } of spans.toSorted((a, b) => a.start - b.start)) {
    covered += Math.max(0, end - Math.max(start, reached));
    reached = Math.max(reached, end);
  }
  return covered;
}

const term = (seen: number, expected: number): number => (seen > 0 ? seen * Math.log(seen / expected) : 0);

/** The log-likelihood ratio for `seen` of `all`, where `expected` were expected. It is 0 unless there are more. */
export function surprise(seen: number, all: number, expected: number): number {
  return seen > expected ? term(seen, expected) + term(all - seen, all - expected) : 0;
}

/** The same for two shares against their being equal. It is 0 unless the first is higher. */
export function contrast(seen: number, all: number, otherSeen: number, otherAll: number): number {
  const share = (seen + otherSeen) / (all + otherAll);
  if (!(seen > share * all)) return 0;
  return surprise(seen, all, share * all) + surprise(otherAll - otherSeen, otherAll, (1 - share) * otherAll);
}
