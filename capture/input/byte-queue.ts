import { viewOf } from '../network/bytes.ts';

const EMPTY: Buffer = Buffer.alloc(0);

/** Arriving chunks as one run of bytes. Only what a reader asks for across the end of a chunk is copied. */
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
    let size = this.bytes.length - this.position;
    let used = 0;
    while (size < count) {
      const chunk = this.waiting[used] as Buffer;
      const part = size === 0 ? chunk : chunk.subarray(0, count - size);
      parts.push(part);
      size += part.length;
      this.waitingSize -= part.length;
      if (part.length === chunk.length) used++;
      else this.waiting[used] = chunk.subarray(part.length);
    }
    this.waiting.splice(0, used);
    this.bytes = parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts);
    this.view = viewOf(this.bytes);
    this.position = 0;
    return true;
  }

  /** Call only after `has(count)`. */
  take(count: number): Buffer {
    this.position += count;
    return this.bytes.subarray(this.position - count, this.position);
  }
}
