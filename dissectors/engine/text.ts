const LONGEST_CACHED = 40;
const CACHE_SIZE = 4096;

/** Names and keys repeat. Finding one here is cheaper than a call into the runtime's decoder. */
const recent: string[] = new Array(CACHE_SIZE).fill('');

/** Decodes leniently: a bad sequence becomes U+FFFD. */
export function utf8(bytes: Buffer, start: number, end: number): string {
  const length = end - start;
  if (length > LONGEST_CACHED) return bytes.toString('utf8', start, end);
  let hash = length;
  let allBits = 0;
  for (let at = start; at < end; at++) {
    const byte = bytes[at] as number;
    hash = (Math.imul(hash, 31) + byte) | 0;
    allBits |= byte;
  }
  if (allBits >= 0x80) return bytes.toString('utf8', start, end);

  const slot = hash & (CACHE_SIZE - 1);
  const cached = recent[slot] as string;
  let same = 0;
  if (cached.length === length) while (same < length && cached.charCodeAt(same) === bytes[start + same]) same++;
  if (same === length && cached.length === length) return cached;
  const text = bytes.toString('latin1', start, end);
  recent[slot] = text;
  return text;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
