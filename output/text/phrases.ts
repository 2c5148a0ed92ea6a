import { Phrase } from './text-buffer.ts';

const MOST_KEPT = 4096;

/** Texts that recur, each encoded once. Beyond a limit, new ones are made each time. */
export class Phrases<Key> {
  private readonly known = new Map<Key, Phrase>();

  get isFull(): boolean {
    return this.known.size >= MOST_KEPT;
  }

  get(key: Key): Phrase | undefined {
    return this.known.get(key);
  }

  keep(key: Key, text: string): Phrase {
    const phrase = new Phrase(text);
    if (!this.isFull) this.known.set(key, phrase);
    return phrase;
  }
}
