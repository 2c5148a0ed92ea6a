import type { Range } from '../../dissectors/engine/message.ts';
import { type Area, clamp, type Highlight, type Line, type Piece, scrollTo } from '../line.ts';
import type { Pane } from './pane.ts';

const GROUP = 8;

/** The width that so many bytes a row take, with offsets of up to six digits. */
export function hexWidth(bytesPerRow: number): number {
  return 9 + 4 * bytesPerRow + bytesPerRow / GROUP;
}

/** The bytes of the selected record. */
export class HexPane implements Pane {
  pageSize = 1;
  cursor = 0;
  /** The bytes of the selected field. */
  lit: Range | undefined;
  private bytes: Buffer = Buffer.alloc(0);
  private top = 0;
  private perRow = 16;

  /** `onMove` is called when the user has moved the cursor. */
  constructor(private readonly onMove: () => void) {}

  get litBytes(): Buffer {
    return this.lit ? this.bytes.subarray(this.lit.offset, this.lit.offset + this.lit.size) : this.bytes;
  }

  show(bytes: Buffer): void {
    this.bytes = bytes;
    this.cursor = clamp(this.cursor, 0, bytes.length - 1);
  }

  move(rows: number): void {
    const last = this.bytes.length - 1;
    const fromTop = Math.floor(this.cursor / this.perRow);
    this.goTo(
      this.cursor +
        (Number.isFinite(rows) ? clamp(rows, -fromTop, Math.floor(last / this.perRow) - fromTop) : rows) * this.perRow,
    );
  }

  sideways(step: -1 | 1): void {
    this.goTo(this.cursor + step);
  }

  click(column: number, row: number): void {
    const x = column - this.offsetDigits - 3;
    const textStart = 3 * this.perRow + this.perRow / GROUP;
    const place = x >= textStart ? x - textStart : Math.floor((x - Math.floor(x / (3 * GROUP + 1))) / 3);
    this.goTo((this.top + row) * this.perRow + clamp(place, 0, this.perRow - 1));
  }

  draw({ width, height }: Area, hasFocus: boolean): Line[] {
    this.perRow = width >= hexWidth(16) ? 16 : 8;
    this.pageSize = Math.max(1, height);
    const { perRow, lit } = this;
    const rows = Math.ceil(this.bytes.length / perRow);
    // As much of the field as fits, and in any case the cursor.
    if (lit && !hasFocus) this.top = scrollTo(Math.floor((lit.offset + lit.size - 1) / perRow), this.top, height, rows);
    this.top = scrollTo(Math.floor(this.cursor / perRow), this.top, height, rows);
    return Array.from({ length: clamp(rows - this.top, 0, height) }, (_, row) =>
      this.line((this.top + row) * perRow, hasFocus),
    );
  }

  private get offsetDigits(): number {
    return Math.max(4, this.bytes.length.toString(16).length);
  }

  private goTo(offset: number): void {
    this.cursor = clamp(offset, 0, this.bytes.length - 1);
    this.onMove();
  }

  private line(start: number, hasFocus: boolean): Line {
    const { lit, perRow } = this;
    const isLit = (offset: number): boolean =>
      lit !== undefined && offset >= lit.offset && offset < lit.offset + lit.size;
    const hex: Piece[] = [];
    const text: Piece[] = [];
    for (let offset = start; offset < start + perRow; offset++) {
      const byte = this.bytes[offset];
      const highlight: Highlight | undefined =
        hasFocus && offset === this.cursor ? 'marked' : isLit(offset) ? 'cursor' : undefined;
      const tone = byte === 0 && !highlight ? 'dim' : 'plain';
      const joinsNext = isLit(offset) && isLit(offset + 1) && offset + 1 < start + perRow;
      hex.push({ text: byte?.toString(16).padStart(2, '0') ?? '  ', tone, highlight });
      hex.push({ text: (offset + 1) % GROUP === 0 ? '  ' : ' ', tone, highlight: joinsNext ? 'cursor' : undefined });
      if (byte !== undefined)
        text.push({ text: byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : '.', tone, highlight });
    }
    return [{ text: ` ${start.toString(16).padStart(this.offsetDigits, '0')}  `, tone: 'dim' }, ...hex, ...text];
  }
}
