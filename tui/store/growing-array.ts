const CHUNK_BITS = 16;
const CHUNK_SIZE = 2 ** CHUNK_BITS;

type Chunk = Uint8Array | Uint32Array | Float32Array | Float64Array;

/** Millions of numbers that cost the garbage collector nothing, and are never copied to grow. */
export class GrowingArray {
  length = 0;
  private readonly chunks: Chunk[] = [];

  constructor(private readonly type: new (length: number) => Chunk) {}

  push(value: number): void {
    if (this.length % CHUNK_SIZE === 0) this.chunks.push(new this.type(CHUNK_SIZE));
    this.set(this.length++, value);
  }

  at(index: number): number {
    return this.chunks[index >>> CHUNK_BITS]?.[index % CHUNK_SIZE] ?? 0;
  }

  set(index: number, value: number): void {
    (this.chunks[index >>> CHUNK_BITS] as Chunk)[index % CHUNK_SIZE] = value;
  }
}
