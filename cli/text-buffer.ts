const CAPACITY = 96 * 1024;
const SPACE = 0x20;
const WORD = 4;

/** Text that recurs, encoded once, so that it can be copied four bytes at a time. */
export class Phrase {
  readonly size: number;
  readonly words: readonly number[];

  constructor(text: string) {
    const bytes = Buffer.from(`${text}   `);
    this.size = bytes.length - 3;
    this.words = Array.from({ length: Math.ceil(this.size / WORD) }, (_, word) => bytes.readInt32LE(WORD * word));
  }
}

/** The digits of 0 to 999 and a space, as one word each. */
const THREE_DIGITS = Int32Array.from(
  { length: 1000 },
  (_, n) => 0x20303030 | (n / 100) | (((n / 10) % 10) << 8) | ((n % 10) << 16),
);

/**
 * Text on its way out, as UTF-8. Joining strings and encoding the result takes several times as long.
 * All bytes behind `length` are spaces, so padding costs nothing.
 */
export class TextBuffer {
  length = 0;
  private bytes: Buffer = Buffer.alloc(CAPACITY, SPACE);
  private view = new DataView(this.bytes.buffer);
  private room = CAPACITY;

  text(text: string): void {
    this.reserve(text.length < CAPACITY / 12 ? 3 * text.length : Buffer.byteLength(text));
    this.length += this.bytes.write(text, this.length);
  }

  /** Adds a short text if all of it is printable ASCII, and says whether it did. */
  plain(text: string): boolean {
    const { length } = text;
    this.reserve(length);
    const { view, length: start } = this;
    for (let i = 0; i < length; i++) {
      const code = text.charCodeAt(i);
      if (code < SPACE || code > 0x7e) {
        this.bytes.fill(SPACE, start, start + i);
        return false;
      }
      view.setUint8(start + i, code);
    }
    this.length = start + length;
    return true;
  }

  phrase({ words, size }: Phrase): void {
    this.reserve(size);
    const { view, length: start } = this;
    for (let i = 0; i < words.length; i++) view.setInt32(start + WORD * i, words[i] as number, true);
    this.length = start + size;
  }

  /** A whole number of at most `width` digits, with zeros in front. */
  digits(number: number, width: number): void {
    const thousands = width > 3 ? Math.floor(number / 1000) : 0;
    if (width > 3) this.digits(thousands, width - 3);
    const count = Math.min(width, 3);
    this.reserve(count);
    const unwanted = 8 * (3 - count);
    const word = ((THREE_DIGITS[number - 1000 * thousands] as number) >> unwanted) | (0x20202020 << (24 - unwanted));
    this.view.setInt32(this.length, word, true);
    this.length += count;
  }

  spaces(count: number): void {
    this.reserve(count);
    this.length += count;
  }

  /** Takes back what was added since it had this length. */
  cut(length: number): void {
    this.bytes.fill(SPACE, length, this.length);
    this.length = length;
  }

  /** Gives away what it holds. */
  take(): Buffer {
    const taken = this.bytes.subarray(0, this.length);
    this.length = 0;
    this.moveTo(CAPACITY);
    return taken;
  }

  private reserve(size: number): void {
    if (this.length + size + WORD > this.room) this.moveTo(2 * this.length + size + WORD);
  }

  private moveTo(capacity: number): void {
    const bytes = Buffer.alloc(capacity, SPACE);
    this.bytes.copy(bytes, 0, 0, this.length);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
    this.room = capacity;
  }
}
