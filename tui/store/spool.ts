import { closeSync, readSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { CaptureError, causeOf } from '../../capture/capture-error.ts';
import { openNameless, writeFully } from '../../capture/writer/files.ts';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';

/** Up to this size nothing touches the disk. */
const TAIL_SIZE = 2 ** 21;
const PAGE_SIZE = 2 ** 16;
const CACHED_PAGES = 64;

/** The temporary file cannot be made, or cannot grow. */
export class SpoolError extends CaptureError {
  constructor(readonly reason: string) {
    super(`cannot keep more messages in ${tmpdir()}: ${reason}; TMPDIR names another folder`);
  }
}

/** Bytes that are only appended, and move on to a temporary file. */
export class Spool {
  /** Where `reserve` makes room. */
  tail: Buffer = Buffer.allocUnsafe(TAIL_SIZE);
  private used = 0;
  private written = 0;
  private file: number | undefined;
  private readonly pages = new BoundedMap<number, Buffer>(CACHED_PAGES);

  get size(): number {
    return this.written + this.used;
  }

  /** Appends `size` bytes for the caller to fill in, and returns their index in `tail`. Throws a SpoolError. */
  reserve(size: number): number {
    if (this.used + size > this.tail.length) {
      this.writeTail();
      // Records may still point into the old one.
      this.tail = Buffer.allocUnsafe(Math.max(TAIL_SIZE, size));
    }
    this.used += size;
    return this.used - size;
  }

  /** A range within what one call of `reserve` gave. */
  read(offset: number, size: number): Buffer {
    if (offset >= this.written) return this.tail.subarray(offset - this.written, offset - this.written + size);
    const inPage = offset % PAGE_SIZE;
    const start = offset - inPage;
    if (inPage + size > PAGE_SIZE || start + PAGE_SIZE > this.written) return this.readFile(offset, size);
    const page = this.pages.get(start) ?? this.readFile(start, PAGE_SIZE);
    this.pages.set(start, page);
    return page.subarray(inPage, inPage + size);
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
  }

  private writeTail(): void {
    try {
      this.file ??= openNameless(tmpdir());
      writeFully(this.file, this.tail.subarray(0, this.used), this.written);
    } catch (error) {
      throw new SpoolError(causeOf(error));
    }
    this.written += this.used;
    this.used = 0;
  }

  private readFile(offset: number, size: number): Buffer {
    const bytes = Buffer.allocUnsafe(size);
    readSync(this.file as number, bytes, 0, size, offset);
    return bytes;
  }
}
