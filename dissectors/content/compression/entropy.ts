/** zstd's two entropy codes, FSE and Huffman, as in section 4 of RFC 8878. */

import { damaged, type Packed } from './streams.ts';

const LONGEST_HUFFMAN_CODE = 11;
const highBit = (value: number): number => 31 - Math.clz32(value);

/** Up to 24 bits from bit `position` on. Beyond either end they are zero. */
function bitsAt(bytes: Buffer, position: number, count: number): number {
  if (position < 0) return count + position > 0 ? bitsAt(bytes, 0, count + position) << -position : 0;
  const at = position >> 3;
  const word =
    (bytes[at] ?? 0) | ((bytes[at + 1] ?? 0) << 8) | ((bytes[at + 2] ?? 0) << 16) | ((bytes[at + 3] ?? 0) << 24);
  return (word >>> (position & 7)) & ((1 << count) - 1);
}

/** Bits that are read from the last to the first, beginning below the highest one that is set. */
export class BackwardBits {
  /** Negative once more were read than there are. */
  left: number;

  constructor(private readonly bytes: Buffer) {
    const last = bytes.at(-1);
    if (!last) throw damaged('a stream of bits lacks its mark');
    this.left = 8 * (bytes.length - 1) + highBit(last);
  }

  peek(count: number): number {
    return bitsAt(this.bytes, this.left - count, count);
  }

  read(count: number): number {
    if (count > 24) return this.read(count - 16) * 2 ** 16 + this.read(16);
    this.left -= count;
    return bitsAt(this.bytes, this.left, count);
  }

  finish(): void {
    if (this.left !== 0) throw damaged('a stream of bits does not end with its last symbol');
  }
}

/** By state: its symbol, and how the next state is found. */
export class FseTable {
  private readonly symbols: Uint8Array;
  private readonly successors: Uint16Array;

  /** `shares` add up to 2^`log`. A share of -1 is a symbol rarer than one state. */
  constructor(
    readonly log: number,
    shares: readonly number[],
  ) {
    const size = 1 << log;
    this.symbols = new Uint8Array(size);
    let common = size;
    for (const [symbol, share] of shares.entries()) if (share === -1) this.symbols[--common] = symbol;
    let state = 0;
    for (const [symbol, share] of shares.entries()) {
      for (let placed = 0; placed < share; placed++) {
        this.symbols[state] = symbol;
        do state = (state + (size >> 1) + (size >> 3) + 3) & (size - 1);
        while (state >= common);
      }
    }
    const counts = shares.map(Math.abs);
    this.successors = new Uint16Array(size).map((_, each) => (counts[this.symbol(each)] as number)++);
  }

  static read(input: Packed, mostLog: number, lastSymbol: number): FseTable {
    let position = 8 * input.offset;
    const read = (count: number): number => {
      position += count;
      return bitsAt(input.bytes, position - count, count);
    };
    const log = read(4) + 5;
    if (log > mostLog) throw damaged('a table of codes is too large');
    const shares: number[] = [];
    for (let left = 1 << log; left > 0; ) {
      const width = highBit(left + 1);
      const shortValues = (2 << width) - 2 - left;
      let value = read(width);
      if (value >= shortValues && read(1)) value += (1 << width) - shortValues;
      shares.push(value - 1);
      left -= Math.abs(value - 1);
      for (let goesOn = value === 1; goesOn && shares.length <= lastSymbol; ) {
        const zeros = read(2);
        for (let i = 0; i < zeros; i++) shares.push(0);
        goesOn = zeros === 3;
      }
      if (shares.length > lastSymbol + 1) throw damaged('a table of codes has too many symbols');
    }
    input.skip(Math.ceil(position / 8) - input.offset);
    return new FseTable(log, shares);
  }

  symbol(state: number): number {
    return this.symbols[state] as number;
  }

  next(state: number, bits: BackwardBits): number {
    const successor = this.successors[state] as number;
    const width = this.log - highBit(successor);
    return (successor << width) - (1 << this.log) + bits.read(width);
  }
}

/** By the next `log` bits: the symbol whose code begins them, and that code's length. */
export class HuffmanTable {
  private readonly log: number;
  private readonly symbols: Uint8Array;
  private readonly lengths: Uint8Array;

  /** The last symbol's weight is left out, since it makes the total a power of two. */
  constructor(stated: readonly number[]) {
    const total = stated.reduce((sum, weight) => sum + (weight && 2 ** (weight - 1)), 0);
    this.log = highBit(total) + 1;
    const rest = 2 ** this.log - total;
    if (total === 0 || total >= 2 ** LONGEST_HUFFMAN_CODE || rest & (rest - 1) || stated.length > 255)
      throw damaged('the weights of its literals do not add up');
    const weights = [...stated, highBit(rest) + 1];
    this.symbols = new Uint8Array(1 << this.log);
    this.lengths = new Uint8Array(1 << this.log);
    for (let weight = 1, at = 0; weight <= this.log; weight++) {
      for (let symbol = weights.indexOf(weight); symbol >= 0; symbol = weights.indexOf(weight, symbol + 1)) {
        const end = at + (1 << (weight - 1));
        this.symbols.fill(symbol, at, end);
        this.lengths.fill(this.log + 1 - weight, at, end);
        at = end;
      }
    }
  }

  /** Fills `literals` from one whole stream. */
  decode(stream: Buffer, literals: Buffer): void {
    const bits = new BackwardBits(stream);
    for (let at = 0; at < literals.length && bits.left >= 0; at++) {
      const code = bits.peek(this.log);
      literals[at] = this.symbols[code] as number;
      bits.left -= this.lengths[code] as number;
    }
    bits.finish();
  }
}
