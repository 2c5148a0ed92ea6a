const PAGE_BITS = 8192;

/** Numbers of records or packets, at a bit each. */
export class NumberSet {
  size = 0;
  private readonly pages = new Map<number, Uint8Array>();

  add(number: number): void {
    if (this.has(number)) return;
    const index = Math.floor(number / PAGE_BITS);
    const page = this.pages.get(index) ?? new Uint8Array(PAGE_BITS / 8);
    const byte = (number % PAGE_BITS) >> 3;
    page[byte] = (page[byte] ?? 0) | (1 << (number % 8));
    this.pages.set(index, page);
    this.size++;
  }

  has(number: number): boolean {
    const byte = this.pages.get(Math.floor(number / PAGE_BITS))?.[(number % PAGE_BITS) >> 3] ?? 0;
    return (byte & (1 << (number % 8))) !== 0;
  }
}
