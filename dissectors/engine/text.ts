const SLOTS = 2 ** 14;
/** The length, and then the bytes. */
const WORDS_IN_SLOT = 8;
const LONGEST_CACHED = 4 * (WORDS_IN_SLOT - 1);
const HIGH_BITS = 0x80808080;
const ALL_SPACES = 0x20202020;

/** Names and keys repeat. Finding one here is cheaper than a call into the runtime's decoder. */
const recentTexts: string[] = new Array(SLOTS).fill('');
const recentWords = new Int32Array(SLOTS * WORDS_IN_SLOT);

/** The four bytes at `at`, or the last four. Those of a shorter text are followed by spaces. */
function wordAt(view: DataView, start: number, end: number, at: number): number {
  if (end - start >= 4) return view.getInt32(Math.min(at, end - 4));
  let word = ALL_SPACES;
  for (let i = start; i < end; i++) word = (word << 8) | view.getUint8(i);
  return word;
}

/** The text, if no byte is a control or beyond ASCII, as holds for nearly all. Such text needs no further checks. */
export function plainText(bytes: Buffer, view: DataView, start: number, end: number): string | undefined {
  const length = end - start;
  let hash = length;
  let unusual = 0;
  for (let at = start; at < end; at += 4) {
    const word = wordAt(view, start, end, at);
    hash = Math.imul(hash ^ word, 0x9e3779b1);
    hash ^= hash >>> 15;
    unusual |= word | (word - ALL_SPACES);
  }
  if (unusual & HIGH_BITS) return undefined;
  if (length > LONGEST_CACHED) return bytes.toString(undefined, start, end);
  const slot = hash & (SLOTS - 1);
  let index = slot * WORDS_IN_SLOT;
  let difference = (recentWords[index] as number) ^ length;
  recentWords[index] = length;
  for (let at = start; at < end; at += 4) {
    const word = wordAt(view, start, end, at);
    difference |= (recentWords[++index] as number) ^ word;
    recentWords[index] = word;
  }
  if (difference !== 0) recentTexts[slot] = bytes.toString(undefined, start, end);
  return recentTexts[slot];
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
