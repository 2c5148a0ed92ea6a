const LOOKED_AT_BYTES = 512;
const MOST_TEXTS = 8;
const RUN = /[ -~]{3,}/g;
/** Random bytes have many printable runs, but few with a word or a number in them. */
const WORDY = /[A-Z][a-z]{3}|[a-z]{4}|[A-Z]{5}|\d{4}/;

/** The texts near the beginning of some bytes: those that follow their length, and those that look like words. */
export function readableIn(hex: string): string[] {
  const bytes = Buffer.from(hex.slice(0, 2 * LOOKED_AT_BYTES), 'hex');
  const texts: string[] = [];
  for (const { 0: run, index } of bytes.toString('latin1').matchAll(RUN)) {
    const length = lengthBefore(bytes, index);
    const counted = length >= 3 && length <= run.length ? run.slice(0, length) : undefined;
    if (counted && /^[\w .:@-]+$/.test(counted) && !WORDY.test(run.slice(length))) texts.push(counted);
    else if (WORDY.test(run)) texts.push(run);
    if (texts.length === MOST_TEXTS) break;
  }
  return texts;
}

/** In the byte before, or little-endian in the four before. */
function lengthBefore(bytes: Buffer, index: number): number {
  return bytes[index - 1] || (index >= 4 ? bytes.readUInt32LE(index - 4) : 0);
}
