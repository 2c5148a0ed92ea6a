const CAPACITY = 256 * 1024;
const SPACE = 0x20;
const ZERO = 0x30;
const QUOTE = 0x22;
const COMMA = 0x2c;
const SEMICOLON = 0x3b;
const BACKSLASH = 0x5c;
const WORD = 8;
const NO_BYTES = Buffer.alloc(0);
const WORD_OF_SPACES = Buffer.alloc(WORD, SPACE).readDoubleLE();
const FILLING = ' '.repeat(WORD - 1);

/** Text that recurs, encoded once, so that it can be copied eight bytes at a time. It must hold no DEL. */
export class Phrase {
  readonly size: number;
  /** Without DEL, UTF-8 cannot spell a NaN, whose bits might not be kept. */
  readonly words: number[] = [];

  constructor(text: string) {
    const bytes = Buffer.from(text + FILLING);
    this.size = bytes.length - FILLING.length;
    for (let at = 0; at < this.size; at += WORD) this.words.push(bytes.readDoubleLE(at));
  }
}

/** The digits of 0 to 999 and a space, in four bytes each. */
const THREE_DIGITS = new Int32Array(1000).map(
  (_, n) => 0x20303030 | (n / 100) | (((n / 10) % 10) << 8) | ((n % 10) << 16),
);

export function digitsIn(number: number): number {
  let digits = 1;
  for (let bound = 10; bound <= number; bound *= 10) digits++;
  return digits;
}

/**
 * Text on its way out, as UTF-8. Joining strings and encoding the result takes several times as long.
 * All bytes behind `length` are spaces, so padding costs nothing.
 */
export class TextBuffer {
  length = 0;
  private bytes = NO_BYTES;
  private view: DataView = new DataView(NO_BYTES.buffer);
  private room = 0;

  constructor(capacity = CAPACITY) {
    this.moveTo(capacity);
  }

  text(text: string): void {
    this.reserve(text.length < CAPACITY / 12 ? 3 * text.length : Buffer.byteLength(text));
    this.length += this.bytes.write(text, this.length);
  }

  /** One ASCII character. */
  mark(code: number): void {
    this.reserve(1);
    this.view.setUint8(this.length++, code);
  }

  /** Adds a short text if all of it is printable ASCII, and says whether it did. */
  plain(text: string): boolean {
    const { length } = text;
    this.reserve(length);
    const { view, length: start } = this;
    for (let i = 0; i < length; i++) {
      const code = text.charCodeAt(i);
      if (code < SPACE || code > 0x7e) return this.abandon(start + i);
      view.setUint8(start + i, code);
    }
    this.length = start + length;
    return true;
  }

  /** As `plain`, but in quotes, and with `escapes` as a JSON string. */
  quoted(text: string, escapes = true): boolean {
    const { length } = text;
    this.reserve(2 * length + 2);
    const { view } = this;
    let at = this.length;
    view.setUint8(at++, QUOTE);
    for (let i = 0; i < length; i++) {
      const code = text.charCodeAt(i);
      if (code < SPACE || code > 0x7e) return this.abandon(at);
      if ((code === QUOTE || code === BACKSLASH) && escapes) view.setUint8(at++, BACKSLASH);
      view.setUint8(at++, code);
    }
    view.setUint8(at, QUOTE);
    this.length = at + 1;
    return true;
  }

  /** As `plain`, but as a cell of CSV: in quotes, if it has one or a separator. */
  cell(text: string): boolean {
    const { length } = text;
    this.reserve(2 * length + 2);
    const { view, length: start } = this;
    let at = start;
    let isQuoted = false;
    for (let i = 0; i < length; i++) {
      const code = text.charCodeAt(i);
      if (code < SPACE || code > 0x7e) return this.abandon(at);
      if (!isQuoted && (code === QUOTE || code === COMMA || code === SEMICOLON)) {
        isQuoted = true;
        for (let from = at++; from > start; from--) view.setUint8(from, view.getUint8(from - 1));
        view.setUint8(start, QUOTE);
      }
      if (code === QUOTE) view.setUint8(at++, QUOTE);
      view.setUint8(at++, code);
    }
    if (isQuoted) view.setUint8(at++, QUOTE);
    this.length = at;
    return true;
  }

  phrase({ words, size }: Phrase): void {
    this.reserve(size);
    const { view, length: start } = this;
    // Counting down, and `| 0`, spare V8 a third of its checks.
    for (let i = words.length - 1; i >= 0; i--) view.setFloat64((start + (i << 3)) | 0, words[i] as number, true);
    this.length = start + size;
  }

  /** Adds bytes that `copyOut` has saved. */
  copyIn(from: DataView, at: number, size: number): void {
    this.reserve(size);
    const { view, length: start } = this;
    for (let i = 0; i < size; i += WORD) view.setFloat64((start + i) | 0, from.getFloat64((at + i) | 0, true), true);
    view.setFloat64(start + size, WORD_OF_SPACES, true);
    this.length = start + size;
  }

  /** Saves bytes that hold no DEL. It may write on to the next multiple of eight. */
  copyOut(start: number, size: number, to: DataView, at: number): void {
    const { view } = this;
    for (let i = 0; i < size; i += WORD) to.setFloat64((at + i) | 0, view.getFloat64((start + i) | 0, true), true);
  }

  /** A 32-bit whole number of at most `width` digits, with zeros in front. */
  digits(number: number, width: number): void {
    this.reserve(width);
    const { view, length: start } = this;
    let at = start + width;
    let rest = number >>> 0;
    this.length = at;
    for (; at - start > 3; at -= 3) {
      const thousands = (rest / 1000) >>> 0;
      view.setInt32(at - 4, (THREE_DIGITS[rest - 1000 * thousands] as number) << 8, true);
      rest = thousands;
    }
    for (let group = THREE_DIGITS[rest] as number; at > start; group <<= 8) view.setUint8(--at, group >> 16);
  }

  /** Writes 0 to 999 over what it holds at `at`, with zeros in front and a space behind. */
  fillIn(at: number, number: number): void {
    this.view.setInt32(at, THREE_DIGITS[number] as number, true);
  }

  /** Writes 0 to 99 as two digits over what it holds at `at`. */
  fillInPair(at: number, number: number): void {
    this.view.setUint16(at, (THREE_DIGITS[number] as number) >> 8, true);
  }

  fillInDigit(at: number, digit: number): void {
    this.view.setUint8(at, ZERO + digit);
  }

  /** A 32-bit whole number that fits `width`, aligned to the right, and a space. */
  column(number: number, width: number): void {
    this.reserve(width + 1);
    const { view } = this;
    let at = this.length + width;
    let rest = number >>> 0;
    this.length = at + 1;
    do {
      const tens = (rest / 10) >>> 0;
      view.setUint8(--at, ZERO + rest - 10 * tens);
      rest = tens;
    } while (rest > 0);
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

  /** Hands on what it holds. `send` says whether it is done with those bytes, so that their memory can be used again. */
  empty(send: (bytes: Buffer) => boolean): void {
    if (send(this.bytes.subarray(0, this.length)) && this.room === CAPACITY) this.cut(0);
    else {
      this.length = 0;
      this.moveTo(CAPACITY);
    }
  }

  toString(start = 0): string {
    return this.bytes.toString('utf8', start, this.length);
  }

  private abandon(writtenUpTo: number): false {
    this.bytes.fill(SPACE, this.length, writtenUpTo);
    return false;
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
