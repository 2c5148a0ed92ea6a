import { viewOf } from '../network/bytes.ts';

const EMPTY: Buffer = Buffer.alloc(0);

/** Arriving chunks as one run of bytes. They are joined only when a reader asks for more than the current one holds. */
export class ByteQueue {
  bytes: Buffer = EMPTY;
  /** Of `bytes`. */
  view = viewOf(EMPTY);
  position = 0;
  private waiting: Buffer[] = [];
  private waitingSize = 0;

  get size(): number {
    return this.bytes.length - this.position + this.waitingSize;
  }

  append(chunk: Buffer): void {
    this.waiting.push(chunk);
    this.waitingSize += chunk.length;
  }

  /** Whether `count` bytes can now be read at `position`. Both `bytes` and `position` may change. */
  has(count: number): boolean {
    return this.position + count <= this.bytes.length || this.join(count);
  }

  private join(count: number): boolean {
    if (this.size < count) return false;
    const parts = this.position < this.bytes.length ? [this.bytes.subarray(this.position)] : [];
    const [first] = this.waiting;
    this.bytes = first && parts.length + this.waiting.length === 1 ? first : Buffer.concat(parts.concat(this.waiting));
    this.view = viewOf(this.bytes);
    this.position = 0;
    this.waiting = [];
    this.waitingSize = 0;
    return true;
  }

  /** Call only after `has(count)`. */
  take(count: number): Buffer {
    this.position += count;
    return this.bytes.subarray(this.position - count, this.position);
  }
}
