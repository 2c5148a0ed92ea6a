/** Ignite 3's hash: the first half of MurmurHash3's x64 128-bit form, folded to 32 bits. */

/** 64 bits that change in place. BigInt would take ten times as long. */
class Word {
  constructor(
    public high = 0,
    public low = 0,
  ) {}

  set(high: number, low: number): this {
    this.high = high | 0;
    this.low = low | 0;
    return this;
  }

  /** The eight bytes from `at`, with zeros for those from `end` on. */
  load(bytes: Uint8Array, at: number, end: number): this {
    this.set(0, 0);
    for (let i = Math.min(end, at + 8) - 1; i >= at; i--)
      this.set((this.high << 8) | (this.low >>> 24), (this.low << 8) | (bytes[i] as number));
    return this;
  }

  xor({ high, low }: Word): this {
    return this.set(this.high ^ high, this.low ^ low);
  }

  plus({ high, low }: Word): this {
    const sum = (this.low + low) | 0;
    return this.set(this.high + high + (sum >>> 0 < low >>> 0 ? 1 : 0), sum);
  }

  times(by: Word): this {
    return this.set(highOfProduct(this.high, this.low, by), Math.imul(this.low, by.low));
  }

  rotate(by: number): this {
    if (by > 32) this.set(this.low, this.high);
    return this.set((this.high << by) | (this.low >>> -by), (this.low << by) | (this.high >>> -by));
  }

  /** Twice an exclusive or with itself shifted right by 33 and a product, then that exclusive or once more. */
  avalanche(): this {
    const folded = this.low ^ (this.high >>> 1);
    const once = highOfProduct(this.high, folded, M1);
    const refolded = Math.imul(folded, M1.low) ^ (once >>> 1);
    const twice = highOfProduct(once, refolded, M2);
    return this.set(twice, Math.imul(refolded, M2.low) ^ (twice >>> 1));
  }
}

/** The upper 32 of a product's low 64 bits. What the low halves carry over is found in pieces of 16 bits. */
function highOfProduct(high: number, low: number, by: Word): number {
  const middle = (Math.imul(low >>> 16, by.low & 0xffff) + (Math.imul(low & 0xffff, by.low & 0xffff) >>> 16)) | 0;
  const other = (Math.imul(low & 0xffff, by.low >>> 16) + (middle & 0xffff)) | 0;
  const carry = Math.imul(low >>> 16, by.low >>> 16) + (middle >>> 16) + (other >>> 16);
  return (carry + Math.imul(high, by.low) + Math.imul(low, by.high)) | 0;
}

const constant = (bits: bigint): Word => new Word().set(Number(bits >> 32n), Number(bits & 0xffffffffn));
const [C1, C2] = [constant(0x87c37b91114253d5n), constant(0x4cf5ad432745937fn)];
const [FIVE, N1, N2] = [constant(5n), constant(0x52dce729n), constant(0x38495ab5n)];
const [M1, M2] = [constant(0xff51afd7ed558ccdn), constant(0xc4ceb9fe1a85ec53n)];
const [first, second, block] = [new Word(), new Word(), new Word()];

/** Of the first `size` bytes. */
export function hash32(bytes: Uint8Array, size: number, seed: number): number {
  first.set(seed >> 31, seed);
  second.set(seed >> 31, seed);
  for (let at = 0; at < size; at += 16) {
    const isWhole = at + 16 <= size;
    first.xor(block.load(bytes, at, size).times(C1).rotate(31).times(C2));
    if (isWhole) first.rotate(27).plus(second).times(FIVE).plus(N1);
    if (at + 8 < size)
      second.xor(
        block
          .load(bytes, at + 8, size)
          .times(C2)
          .rotate(33)
          .times(C1),
      );
    if (isWhole) second.rotate(31).plus(first).times(FIVE).plus(N2);
  }
  block.set(0, size);
  first.xor(block).plus(second.xor(block));
  second.plus(first);
  first.avalanche().plus(second.avalanche());
  return first.high ^ first.low;
}
