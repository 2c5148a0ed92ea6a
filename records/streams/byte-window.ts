import type { Budget } from '../limits.ts';

const EMPTY: Buffer = Buffer.alloc(0);
const SMALLEST_CAPACITY = 256;
/** Up to this size a loop is faster than a call into the runtime. */
const SHORT_COPY = 96;

/** The unread bytes of a stream, in one piece. Bytes are never overwritten, so frames may keep pointing into it. */
export class ByteWindow {
  bytes = EMPTY;
  start = 0;
  end = 0;
  private owned = false;
  private charged = 0;

  constructor(private readonly budget: Budget) {}

  get size(): number {
    return this.end - this.start;
  }

  get unread(): Buffer {
    return this.bytes.subarray(this.start, this.end);
  }

  /** When the window is empty it only borrows the bytes; call `keep` before returning to their source. */
  append(bytes: Buffer, start: number, end: number): void {
    if (this.start === this.end) {
      this.bytes = bytes;
      this.start = start;
      this.end = end;
      this.owned = false;
      return;
    }
    if (!this.owned || this.end + (end - start) > this.bytes.length) this.moveTo(2 * this.size + (end - start));
    copy(bytes, start, end, this.bytes, this.end);
    this.end += end - start;
  }

  /** Lets go of borrowed bytes, copying what is unread, and charges that to the budget. */
  keep(): void {
    const { size } = this;
    if (size === 0) this.bytes = EMPTY;
    else if (!this.owned) this.moveTo(2 * size);
    this.budget.used += size - this.charged;
    this.charged = size;
  }

  clear(): void {
    this.start = this.end;
    this.keep();
  }

  private moveTo(capacity: number): void {
    const bytes = Buffer.allocUnsafe(Math.max(capacity, SMALLEST_CAPACITY));
    copy(this.bytes, this.start, this.end, bytes, 0);
    this.end = this.size;
    this.start = 0;
    this.bytes = bytes;
    this.owned = true;
  }
}

function copy(from: Buffer, start: number, end: number, to: Buffer, at: number): void {
  if (end - start > SHORT_COPY) from.copy(to, at, start, end);
  else for (let i = start; i < end; i++) to[at + i - start] = from[i] as number;
}
