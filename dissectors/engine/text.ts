const SLOT_BITS = 13;
const SLOTS = 2 ** SLOT_BITS;
/** A cache slot holds the text's length, its last 32-bit word, and then its other words. */
const WORDS_IN_SLOT = 16;
export const LONGEST_CACHED = 4 * (WORDS_IN_SLOT - 1);
const GOLDEN = 0x9e3779b1;
const HIGH_BITS = 0x80808080;
const ALL_SPACES = 0x20202020;

/** Names and keys repeat. Finding one here is cheaper than a call into the runtime's decoder. */
const recentTexts: string[] = new Array(SLOTS).fill('');
const recentWords = new Int32Array(SLOTS * WORDS_IN_SLOT);

/** The last four bytes. A shorter text is padded with spaces in front. */
function lastWord(view: DataView, start: number, end: number): number {
  if (end - start >= 4) return view.getInt32(end - 4, true);
  let word = ALL_SPACES;
  for (let i = start; i < end; i++) word = (word << 8) | view.getUint8(i);
  return word;
}

/** The text, if no byte is a control or beyond ASCII, as holds for nearly all. Such text needs no further checks. */
export function plainText(bytes: Buffer, view: DataView, start: number, end: number): string | undefined {
  const length = end - start;
  const last = lastWord(view, start, end);
  let hash = Math.imul(length ^ last, GOLDEN);
  let unusual = last | (last - ALL_SPACES);
  for (let at = start; at < end - 4; at += 4) {
    const word = view.getInt32(at, true);
    hash = Math.imul(hash ^ (hash >>> 15) ^ word, GOLDEN);
    unusual |= word | (word - ALL_SPACES);
  }
  if (unusual & HIGH_BITS) return undefined;
  if (length > LONGEST_CACHED) return bytes.toString(undefined, start, end);
  const slot = hash >>> (32 - SLOT_BITS);
  let index = slot * WORDS_IN_SLOT;
  let difference = ((recentWords[index++] as number) ^ length) | ((recentWords[index++] as number) ^ last);
  for (let at = start; at < end - 4; at += 4) difference |= (recentWords[index++] as number) ^ view.getInt32(at, true);
  return difference === 0 ? recentTexts[slot] : remember(slot, bytes, view, start, end);
}

function remember(slot: number, bytes: Buffer, view: DataView, start: number, end: number): string {
  let index = slot * WORDS_IN_SLOT;
  recentWords[index++] = end - start;
  recentWords[index++] = lastWord(view, start, end);
  for (let at = start; at < end - 4; at += 4) recentWords[index++] = view.getInt32(at, true);
  recentTexts[slot] = bytes.toString(undefined, start, end);
  return recentTexts[slot];
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function addressText(host: string, port: number | string): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
