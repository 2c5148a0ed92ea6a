import { deserialize, serialize } from 'node:v8';
import type { Spool } from './spool.ts';

export const BLOCK_ROWS = 4096;

/** The values of so many rows. With `codes`, `values` is a dictionary, and each row has an index into it. */
export interface Block {
  readonly values: unknown[];
  readonly codes: Uint8Array | Uint16Array | undefined;
}

const ALL_ALIKE = new Uint8Array(BLOCK_ROWS);

/** One member of all records. Each block has its own dictionary and is spooled when full, so memory does not grow. */
export class Column {
  private values: unknown[] = [];
  private readonly codes: Uint16Array | undefined;
  private readonly dictionary = new Map<unknown, number>();
  private lastValue: unknown;
  private lastCode = -1;
  private readonly spooled: { readonly offset: number; readonly size: number }[] = [];

  /** A dictionary is of use only for values that repeat. */
  constructor(
    private readonly spool: Spool,
    repeats: boolean,
  ) {
    this.codes = repeats ? new Uint16Array(BLOCK_ROWS) : undefined;
  }

  /** Rows come in order, though the last may be set again. Throws a CaptureError. */
  set(row: number, value: unknown): void {
    if (row >= (this.spooled.length + 1) * BLOCK_ROWS) this.seal();
    if (!this.codes) {
      this.values[row % BLOCK_ROWS] = value;
      return;
    }
    if (value !== this.lastValue || this.lastCode < 0) {
      let code = this.dictionary.get(value);
      if (code === undefined) {
        code = this.values.push(value) - 1;
        this.dictionary.set(value, code);
      }
      this.lastValue = value;
      this.lastCode = code;
    }
    this.codes[row % BLOCK_ROWS] = this.lastCode;
  }

  block(index: number): Block {
    const place = this.spooled[index];
    if (!place) return { values: this.values, codes: this.codes };
    const { values, codes } = deserialize(this.spool.read(place.offset, place.size)) as Block;
    return { values, codes: codes ?? (this.codes && ALL_ALIKE) };
  }

  private seal(): void {
    const { spool, values, codes } = this;
    const narrow = !codes || values.length === 1 ? undefined : values.length <= 256 ? new Uint8Array(codes) : codes;
    const bytes = serialize({ values, codes: narrow });
    const offset = spool.size;
    const start = spool.reserve(bytes.length);
    bytes.copy(spool.tail, start);
    this.spooled.push({ offset, size: bytes.length });
    this.values = [];
    this.dictionary.clear();
    this.lastCode = -1;
  }
}
