import type { Value } from '../../dissectors/engine/value.ts';
import { parseMarked, stringifyMarked } from '../../dissectors/engine/value-types.ts';
import type { Case } from '../case.ts';
import type { HotKey, KeyCounting } from '../report.ts';
import { Top } from './top.ts';

/** A long key counts as one key for each so many characters, which bounds memory whatever the keys are. */
const KEY_UNIT = 256;
/** Unpredictable, so that no capture can be made to put all its keys in one place. */
const HASH_SEED = (Math.random() * 2 ** 32) | 0;
const FIRST_SLOTS = 1024;
/** No key with fewer requests is called hot. */
const FEWEST_FOR_HOT = 100;

interface Entry {
  hash: number;
  target: string | undefined;
  /** Text keys stand for themselves. Others are kept apart from them, as JSON. */
  text: string;
  isJson: boolean;
  keyType: string | undefined;
  /** The true count lies between `seen` and `seen + maybeMissed`. */
  seen: number;
  maybeMissed: number;
  /** When it was first counted, in seconds; and when last, in two integers, which take no memory of their own. */
  since: number;
  untilSeconds: number;
  untilNanos: number;
  /** One of its requests. Only a key that may be hot keeps one. */
  example: Pick<Case, 'n' | 'at' | 'connection'> | undefined;
}

export type CountedKey = HotKey & Pick<Entry, 'since' | 'example'> & { readonly until: number };

const weightOf = ({ text, target = '' }: Entry): number => 1 + Math.floor((text.length + target.length) / KEY_UNIT);

function hashOf(text: string, seed: number): number {
  let hash = seed;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ (hash >>> 15) ^ text.charCodeAt(i), 0x9e3779b1);
  return hash ^ (hash >>> 15);
}

/**
 * Counts requests by key: exactly up to a limit, and then as the Space-Saving sketch does, dropping the rarer
 * half at a time. A key that makes up more than 2/limit of all requests is never dropped.
 */
export class KeyCounts {
  /** Those from `size` on were dropped. They are used again, or their garbage would be most of our memory. */
  private readonly entries: Entry[] = [];
  private size = 0;
  /** An open hash table: a hash, then 1 + its entry's index. Unlike a Map, it looks at no other key to find one. */
  private slots = new Int32Array(2 * FIRST_SLOTS);
  private latestTarget: string | undefined;
  private targetHash = HASH_SEED;
  private weight = 0;
  private mostKept = 0;
  private requests = 0;
  /** The highest count that a dropped key may have had. */
  private floor = 0;

  constructor(private readonly limit: number) {}

  add(target: string | undefined, key: Value, keyType: string | undefined, { n, at: time, connection }: Case): void {
    this.requests++;
    if (target !== this.latestTarget) {
      this.latestTarget = target;
      this.targetHash = hashOf(target ?? '', HASH_SEED);
    }
    const isJson = typeof key !== 'string';
    const text = !isJson ? key : typeof key === 'object' ? stringifyMarked(key) : `${key}`;
    const hash = hashOf(text, this.targetHash);
    const { slots, entries } = this;
    for (let at = this.firstSlot(hash); slots[at + 1]; at = (at + 2) & (slots.length - 1)) {
      const entry = slots[at] === hash ? entries[(slots[at + 1] as number) - 1] : undefined;
      if (entry?.text !== text || entry.target !== target || entry.isJson !== isJson || entry.keyType !== keyType)
        continue;
      if (++entry.seen < FEWEST_FOR_HOT) return;
      if (entry.seen === FEWEST_FOR_HOT) entry.example = { n, at: time, connection };
      entry.untilSeconds = time.seconds;
      entry.untilNanos = time.nanos;
      return;
    }
    const entry = entries[this.size] ?? {
      hash,
      target,
      text,
      isJson,
      keyType,
      seen: 0,
      maybeMissed: 0,
      since: 0,
      untilSeconds: 0,
      untilNanos: 0,
      example: undefined,
    };
    entry.hash = hash;
    entry.target = target;
    entry.text = text;
    entry.isJson = isJson;
    entry.keyType = keyType;
    entry.seen = 1;
    entry.maybeMissed = this.floor;
    entry.since = time.seconds + time.nanos / 1e9;
    entry.example = undefined;
    this.insert(entry);
    this.mostKept = Math.max(this.mostKept, this.size);
    while (this.weight > this.limit) this.dropRarerHalf();
    if (4 * this.size > slots.length) this.refill(new Int32Array(2 * slots.length));
  }

  hottest(count: number): CountedKey[] {
    const top = new Top<CountedKey>(count);
    for (const entry of this.entries.slice(0, this.size)) {
      if (!top.admits(entry.seen)) continue;
      const { target, text, isJson, keyType, seen, since, example } = entry;
      const until = entry.untilSeconds + entry.untilNanos / 1e9;
      top.add(seen, { target, key: isJson ? parseMarked(text) : text, keyType, requests: seen, since, until, example });
    }
    return top.items();
  }

  counting(): KeyCounting {
    const { floor, limit, requests, mostKept } = this;
    return { exact: floor === 0, limit, requests, distinct: mostKept, mostUndercounted: floor };
  }

  private firstSlot(hash: number): number {
    return (hash << 1) & (this.slots.length - 1);
  }

  private insert(entry: Entry): void {
    const { slots } = this;
    let at = this.firstSlot(entry.hash);
    while (slots[at + 1]) at = (at + 2) & (slots.length - 1);
    slots[at] = entry.hash;
    this.entries[this.size] = entry;
    slots[at + 1] = ++this.size;
    this.weight += weightOf(entry);
  }

  /** Keeps the entries above the floor, and moves the others behind them. */
  private refill(emptySlots: Int32Array<ArrayBuffer>): void {
    const { entries, size } = this;
    this.slots = emptySlots;
    this.size = this.weight = 0;
    for (let i = 0; i < size; i++) {
      const entry = entries[i] as Entry;
      if (entry.seen + entry.maybeMissed <= this.floor) entry.text = entry.target = entry.keyType = '';
      else {
        entries[i] = entries[this.size] as Entry;
        this.insert(entry);
      }
    }
  }

  private dropRarerHalf(): void {
    const bounds = new Uint32Array(this.size).map((_, i) => {
      const { seen, maybeMissed } = this.entries[i] as Entry;
      return seen + maybeMissed;
    });
    this.floor = Math.max(this.floor, bounds.sort()[this.size >> 1] as number);
    this.refill(this.slots.fill(0));
  }
}
