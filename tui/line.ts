import type { Span } from '../output/text/tone.ts';
import { clip, spaces, widthOf } from '../records/text/terminal-text.ts';

/** `cursor` is where the keys act, `marked` the same in a pane without the focus, and `bar` a title or status line. */
export type Highlight = 'cursor' | 'marked' | 'bar';

export interface Piece extends Span {
  readonly highlight?: Highlight;
}

export type Line = readonly Piece[];

export interface Size {
  readonly width: number;
  readonly height: number;
}

export interface Area extends Size {
  readonly left: number;
  readonly top: number;
}

const SMALLEST: Size = { width: 30, height: 6 };

export function widthOfLine(line: Line): number {
  return line.reduce((sum, { text }) => sum + widthOf(text), 0);
}

/** Exactly `width` columns of printable text. */
export function fit(line: Line, width: number, highlight?: Highlight): Line {
  const pieces: Piece[] = [];
  let room = width;
  for (const piece of line) {
    if (room <= 0) break;
    const text = clip(piece.text, room);
    room -= widthOf(text);
    pieces.push({ text, tone: piece.tone, highlight: piece.highlight ?? highlight });
  }
  return [...pieces, { text: spaces(room), tone: 'plain', highlight }];
}

/** One part at each end. The right one is never cut. */
export function spread(left: Line, right: Line, width: number, highlight?: Highlight): Line {
  const rightWidth = Math.min(width, widthOfLine(right));
  return [...fit(left, width - rightWidth, highlight), ...fit(right, rightWidth, highlight)];
}

export function fill(lines: readonly Line[], { width, height }: Size): Line[] {
  return Array.from({ length: Math.max(0, height) }, (_, row) => fit(lines[row] ?? [], width));
}

export function isTooSmall({ width, height }: Size): boolean {
  return width < SMALLEST.width || height < SMALLEST.height;
}

export function tooSmallScreen(size: Size): Line[] {
  return fill([[{ text: 'Window too small', tone: 'plain' }]], size);
}

/** Where room is short, the end of a path says more than its beginning. */
export function sourceName(name: string, room: number): string {
  return name.length < room ? name : name.replace(/^\S*\//, '');
}

/** Where a clause ends. */
const PAUSE = /[.;,] | (?=(?:while|when|because|after|but) )/g;

/** As many whole clauses as fit, unless they would leave half of the room empty. */
export function firstClauses(text: string, room: number): string | undefined {
  if (widthOf(text) <= room) return text;
  const beginnings = Array.from(text.slice(0, room + 10).matchAll(PAUSE), ({ index }) => text.slice(0, index));
  const longest = beginnings.findLast((beginning) => widthOf(beginning) < room && !/\([^)]*$/.test(beginning));
  return longest && 2 * widthOf(longest) >= room ? `${longest}…` : undefined;
}

export function firstWords(text: string, room: number): string {
  return widthOf(text) <= room ? text : clip(text, room).replace(/[.;,:]? \S*…$/, '…');
}

export function clamp(value: number, least: number, most: number): number {
  return Math.max(least, Math.min(most, value));
}

/** The first row to show: as near to `top` as keeps the cursor in view and the window full. */
export function scrollTo(cursor: number, top: number, height: number, length: number): number {
  return clamp(clamp(top, cursor - height + 1, cursor), 0, Math.max(0, length - height));
}
