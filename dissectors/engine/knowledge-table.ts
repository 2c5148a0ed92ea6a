import { BoundedMap } from './bounded-map.ts';
import type { Settings, TableObserver } from './settings.ts';

/** What a dissector learns from one message for use in others. `Settings.observeTable` can follow its use. */
export class KnowledgeTable<Key, Item> extends BoundedMap<Key, Item> {
  private readonly observer: TableObserver | undefined;

  /** The `given` entries come from the user, so the observer is not told of them. */
  constructor(
    settings: Settings,
    bytesOf: (item: NoInfer<Item>) => number,
    capacity = settings.limits.learned,
    given: readonly (readonly [Key, Item])[] = [],
  ) {
    super(capacity, (item) => bytesOf(item));
    for (const [key, item] of given) super.set(key, item);
    this.observer = settings.observeTable?.();
  }

  override get(key: Key): Item | undefined {
    this.observer?.read(key);
    return super.get(key);
  }

  /** A look on which no message depends, so the observer is not told of it. */
  peek(key: Key): Item | undefined {
    return super.get(key);
  }

  override has(key: Key): boolean {
    this.observer?.read(key);
    return super.has(key);
  }

  override set(key: Key, item: Item): this {
    this.observer?.written(key, item, super.get(key));
    return super.set(key, item);
  }

  override delete(key: Key): boolean {
    this.observer?.deleted(key);
    return super.delete(key);
  }
}

/** What other captures have taught the table of this name. */
export function lessonsOf<Key, Item>({ lessons }: Settings, name: string): [Key, Item][] {
  return [...(lessons?.get(name) ?? [])] as [Key, Item][];
}

/** A table whose entries outlast connections, so that one capture can teach them to another, which may overwrite them. */
export function lastingTable<Key, Item>(
  settings: Settings,
  name: string,
  bytesOf: (item: NoInfer<Item>) => number,
  given: readonly (readonly [Key, Item])[] = [],
): KnowledgeTable<Key, Item> {
  const entries = [...lessonsOf<Key, Item>(settings, name), ...given];
  const table = new KnowledgeTable<Key, Item>(settings, bytesOf, settings.limits.learned + given.length, entries);
  settings.offerTable?.(name, () => table);
  return table;
}
