import type { Value } from '../../dissectors/engine/value.ts';
import type { HotKey, KeyCounting } from './report.ts';
import { Top } from './top.ts';

/** A long key counts as one key for each so many characters, which bounds memory whatever the keys are. */
const KEY_UNIT = 256;

interface Entry {
  /** The true count lies between `seen` and `seen + maybeMissed`. */
  seen: number;
  readonly maybeMissed: number;
  /** The latest record with this key. */
  record: number;
}

/** Text keys stand for themselves. Others are kept apart from them, as JSON. */
interface KeySpace {
  readonly text: Map<string, Entry>;
  readonly json: Map<string, Entry>;
}

const weightOf = (text: string): number => 1 + Math.floor(text.length / KEY_UNIT);

/**
 * Counts requests by key: exactly up to a limit, and then as the Space-Saving sketch does, dropping the rarer
 * half at a time. A key that makes up more than 2/limit of all requests is never dropped.
 */
export class KeyCounts {
  private readonly spaces = new Map<string | undefined, KeySpace>();
  private weight = 0;
  private size = 0;
  private mostKept = 0;
  private requests = 0;
  /** The highest count that a dropped key may have had. */
  private floor = 0;

  constructor(private readonly limit: number) {}

  add(target: string | undefined, key: Value, record: number): void {
    this.requests++;
    let space = this.spaces.get(target);
    if (!space) {
      space = { text: new Map(), json: new Map() };
      this.spaces.set(target, space);
    }
    const entries = typeof key === 'string' ? space.text : space.json;
    const text = typeof key === 'string' ? key : JSON.stringify(key);
    const entry = entries.get(text);
    if (entry) {
      entry.seen++;
      entry.record = record;
      return;
    }
    entries.set(text, { seen: 1, maybeMissed: this.floor, record });
    this.weight += weightOf(text);
    this.mostKept = Math.max(this.mostKept, ++this.size);
    while (this.weight > this.limit) this.dropRarerHalf();
  }

  hottest(count: number): (HotKey & { readonly record: number })[] {
    const top = new Top<HotKey & { readonly record: number }>(count);
    this.forEach(({ seen, record }, text, target, entries, { json }) => {
      if (top.admits(seen))
        top.add(seen, { target, key: entries === json ? JSON.parse(text) : text, requests: seen, record });
    });
    return top.items();
  }

  counting(): KeyCounting {
    const { floor, limit, requests, mostKept } = this;
    return { exact: floor === 0, limit, requests, distinct: mostKept, mostUndercounted: floor };
  }

  private dropRarerHalf(): void {
    const bounds = new Float64Array(this.size);
    let index = 0;
    this.forEach(({ seen, maybeMissed }) => {
      bounds[index++] = seen + maybeMissed;
    });
    this.floor = Math.max(this.floor, bounds.sort()[this.size >> 1] as number);
    this.forEach(({ seen, maybeMissed }, text, _target, entries) => {
      if (seen + maybeMissed > this.floor) return;
      entries.delete(text);
      this.size--;
      this.weight -= weightOf(text);
    });
    for (const [target, { text, json }] of this.spaces) if (text.size + json.size === 0) this.spaces.delete(target);
  }

  private forEach(
    visit: (
      entry: Entry,
      text: string,
      target: string | undefined,
      entries: Map<string, Entry>,
      space: KeySpace,
    ) => void,
  ): void {
    for (const [target, space] of this.spaces)
      for (const entries of [space.text, space.json])
        entries.forEach((entry, text) => void visit(entry, text, target, entries, space));
  }
}
