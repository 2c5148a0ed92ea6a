/** Sums, medians and likelihoods. */

export function sum<Item>(items: readonly Item[], of: (item: Item) => number): number {
  let total = 0;
  for (const item of items) total += of(item);
  return total;
}

export function total(values: Float64Array, from: number, until: number): number {
  let result = 0;
  for (let index = from; index < until; index++) result += values[index] as number;
  return result;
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

/** Of more items, so many are drawn at even steps of their weight. */
const MOST_FOR_MEDIAN = 255;

/** NaN for no items. */
export function median<Item extends Weighted>(items: readonly Item[], of: (item: Item) => number): number {
  const all = weightOf(items);
  if (items.length > MOST_FOR_MEDIAN) {
    const drawn = new Float64Array(MOST_FOR_MEDIAN);
    let [passed, count] = [0, 0];
    for (const item of items) {
      passed += item.weight;
      while (count < MOST_FOR_MEDIAN && ((count + 0.5) * all) / MOST_FOR_MEDIAN <= passed) drawn[count++] = of(item);
    }
    return drawn.sort()[MOST_FOR_MEDIAN >> 1] as number;
  }
  let left = all / 2;
  for (const { weight, value } of items
    .map((it) => ({ weight: it.weight, value: of(it) }))
    .sort((a, b) => a.value - b.value)) {
    left -= weight;
    if (left <= 0) return value;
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
