import type { Area, Line } from '../line.ts';

/** Something with a cursor. */
export interface Pane {
  /** Rows that it showed last time. */
  readonly pageSize: number;
  /** Infinity moves to the last row, and -Infinity to the first. */
  move(rows: number): void;
  sideways?(step: -1 | 1): void;
  /** Relative to the area that it was last drawn in. */
  click(column: number, row: number): void;
  draw(area: Area, hasFocus: boolean): Line[];
}
