import { formatCount } from '../../records/text/quantities.ts';
import { clip, padEnd, padStart, widthOf } from '../../records/text/terminal-text.ts';
import { type Span, span, type Tone } from './tone.ts';

export interface Column<Item> {
  readonly title: string;
  /** Figures stand on the right and are never cut. */
  readonly isFigure?: boolean;
  /** It goes first when there is too little room. */
  readonly isMinor?: boolean;
  text(item: Item): string;
  tone?(item: Item): Tone;
}

interface Row {
  readonly cells: readonly Span[];
  /** A display filter for the traffic behind the row. */
  readonly filter: string | undefined;
  /** Above zero, it is kept when the table is cut short, the higher the sooner. */
  readonly trouble?: number;
  /** It is left out of a report that must fit a screen. */
  readonly isMinor?: boolean;
}

export interface Table {
  readonly title: string;
  /** Something that a reader of the figures should know. */
  readonly note: string | undefined;
  readonly columns: readonly Pick<Column<never>, 'title' | 'isFigure' | 'isMinor'>[];
  /** How many rows there are in all, where that is known. */
  readonly length: number | undefined;
  readonly rows: readonly Row[];
}

/** What stands beside the title when `shown` rows are. */
export function subtitleOf({ length = 0, note }: Table, shown: number): string {
  return [shown < length && `${shown} of ${formatCount(length)}`, note].filter(Boolean).join('; ');
}

/** The first row, the troubled ones and then the others, as far as there is room. Their order stays. */
export function shortened<Item>(
  items: readonly Item[],
  most: number,
  troubleOf: (item: Item) => number | undefined,
): Item[] {
  if (items.length <= most) return [...items];
  const rank = (item: Item, index: number): number =>
    index === 0 && most > 2 ? Number.MAX_VALUE : (troubleOf(item) ?? 0);
  const ranked = items.map((item, index) => ({ item, index, rank: rank(item, index) })).sort((a, b) => b.rank - a.rank);
  return ranked
    .slice(0, most)
    .sort((a, b) => a.index - b.index)
    .map(({ item }) => item);
}

const GAP = '  ';
const NARROWEST_TEXT = 14;
const WIDEST_TEXT = 200;

/** The heading and the rows as lines of at most `width` columns. Columns with no content are left out. */
export function layOut({ columns, rows }: Table, width: number): { heading: Span[]; lines: Span[][] } {
  let fitted = columns.flatMap((column, index) => {
    const widest = Math.max(0, ...rows.map(({ cells }) => widthOf(clip(cells[index]?.text ?? '', WIDEST_TEXT))));
    return widest > 0 ? [{ ...column, index, width: Math.max(widest, column.title.length) }] : [];
  });
  const total = (textLimit: number): number =>
    fitted.reduce(
      (sum, it) => sum + GAP.length + (it.isFigure ? it.width : Math.min(it.width, textLimit)),
      -GAP.length,
    );
  while (total(2 * NARROWEST_TEXT) > width && fitted.some(({ isMinor }) => isMinor))
    fitted = fitted.toSpliced(
      fitted.findLastIndex(({ isMinor }) => isMinor),
      1,
    );
  while (total(NARROWEST_TEXT) > width && fitted.length > 1) fitted.pop();
  let textLimit = WIDEST_TEXT;
  while (total(textLimit) > width && textLimit > 1) textLimit--;

  const line = (cellOf: (column: (typeof fitted)[number]) => Span | undefined): Span[] =>
    fitted.map((column, position) => {
      const { text, tone } = cellOf(column) ?? span('');
      const room = column.isFigure ? column.width : Math.min(column.width, textLimit);
      const cell = clip(text, room);
      const padded = column.isFigure ? padStart(cell, room) : padEnd(cell, room);
      return span(position > 0 ? GAP + padded : padded, tone);
    });
  return {
    heading: line(({ title }) => span(title, 'strong')),
    lines: rows.map(({ cells }) => line(({ index }) => cells[index])),
  };
}
