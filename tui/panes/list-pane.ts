import { detailOf, isRemark, KIND_MARKS, outcomeOf, toneOf } from '../../output/record/summary-text.ts';
import { type Span, span, type Tone } from '../../output/text/tone.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { previewKey } from '../../records/text/preview.ts';
import { formatBytes, formatMicros } from '../../records/text/quantities.ts';
import { clip, padEnd, padStart, widthOf } from '../../records/text/terminal-text.ts';
import { timeOfDay } from '../../records/text/time.ts';
import { type Area, clamp, fit, type Line, scrollTo } from '../line.ts';
import type { Listing } from '../store/listing.ts';
import type { RecordStore } from '../store/record-store.ts';
import type { Pane } from './pane.ts';

interface Column {
  readonly title: string;
  readonly isFigure?: boolean;
  /** The screen width from which it is shown. */
  readonly from?: number;
  /** The most that it takes of the screen's width. */
  readonly share?: number;
  /** It is shown only if the records differ in this. */
  readonly address?: keyof RecordStore['differs'];
  cell(record: TrafficRecord): Span;
}

const LONGEST_CELL = 200;
const detailTone = (record: TrafficRecord): Tone =>
  record.diagnostics.some(({ severity }) => severity !== 'info')
    ? 'warning'
    : record.message.status === 'error'
      ? 'error'
      : 'plain';

const COLUMNS: readonly Column[] = [
  { title: 'No.', isFigure: true, cell: ({ n }) => span(`${n}`, 'dim') },
  { title: 'Time', from: 72, cell: ({ at }) => span(timeOfDay(at).slice(0, -3), 'dim') },
  { title: 'Conn', from: 100, isFigure: true, cell: ({ connection }) => span(`${connection.conn}`, 'dim') },
  {
    title: 'Client',
    from: 120,
    share: 0.14,
    address: 'clientHost',
    cell: ({ connection }) => span(connection.clientHost ?? '', 'dim'),
  },
  {
    title: 'Server',
    from: 100,
    share: 0.21,
    address: 'server',
    cell: ({ connection }) => span(connection.server ?? '', 'dim'),
  },
  { title: 'Protocol', from: 130, share: 0.1, cell: ({ protocol }) => span(protocol, 'dim') },
  { title: '', cell: (record) => span(KIND_MARKS[record.kind], toneOf(record)) },
  { title: 'Operation', share: 0.22, cell: ({ op = '' }) => span(clip(op, LONGEST_CELL)) },
  { title: 'Target', share: 0.12, cell: ({ target = '' }) => span(clip(target, LONGEST_CELL), 'name') },
  {
    title: 'Key',
    share: 0.17,
    cell: (record) =>
      span(record.key === undefined ? '' : previewKey(record.opened(record.key), record.keyType, LONGEST_CELL)),
  },
  { title: 'Status', cell: (record) => span(outcomeOf(record), toneOf(record)) },
  {
    title: 'Latency',
    isFigure: true,
    cell: ({ waitedUs }) => span(waitedUs === undefined ? '' : formatMicros(waitedUs)),
  },
  {
    title: 'Size',
    from: 120,
    isFigure: true,
    cell: ({ size }) => span(size === undefined ? '' : formatBytes(size), 'dim'),
  },
  { title: 'Value', cell: (record) => span(detailWithoutRemarks(record), detailTone(record)) },
];

/** The list of records. Only the rows on screen are decoded. */
export class ListPane implements Pane {
  pageSize = 1;
  /** It shows the size however narrow the screen. */
  showsSize = false;
  /** The record that the user chose. If it is not listed, the cursor is on a neighbour. */
  private anchor: number | 'first' | 'last';
  private top = 0;
  private cells = new Map<number, Span[]>();
  /** Widths only grow, so that the columns stand still while the list scrolls. */
  private readonly widths = COLUMNS.map(() => 0);

  constructor(
    private readonly store: RecordStore,
    public listing: Listing,
    followsEnd: boolean,
  ) {
    this.anchor = followsEnd ? 'last' : 'first';
  }

  get followsEnd(): boolean {
    return this.anchor === 'last';
  }

  get row(): number {
    const { anchor, listing } = this;
    return anchor === 'first' ? 0 : anchor === 'last' ? Math.max(0, listing.length - 1) : listing.rowOf(anchor);
  }

  /** The number of the record under the cursor. */
  get selected(): number | undefined {
    return this.listing.length > 0 ? this.listing.at(this.row) : undefined;
  }

  select(n: number): void {
    this.anchor = n;
  }

  move(rows: number): void {
    const { listing } = this;
    if (!Number.isFinite(rows)) this.anchor = rows > 0 ? 'last' : 'first';
    else if (listing.length > 0 && !(rows > 0 && this.followsEnd))
      this.anchor = listing.at(clamp(this.row + rows, 0, listing.length - 1));
  }

  click(_column: number, row: number): void {
    const index = this.top + row - 1;
    if (row > 0 && index < this.listing.length) this.select(this.listing.at(index));
  }

  draw({ width, height }: Area, hasFocus: boolean): Line[] {
    const { listing, row } = this;
    this.pageSize = Math.max(1, height - 1);
    this.top = scrollTo(row, this.top, this.pageSize, listing.length);
    const rows = this.cellsOf(
      Array.from({ length: Math.min(this.pageSize, listing.length - this.top) }, (_, i) => listing.at(this.top + i)),
    );
    const columns = COLUMNS.flatMap((column, index) => {
      const { title, from = 0, share = 1, address } = column;
      if (address && !this.store.differs[address]) return [];
      const widest = Math.max(this.widths[index] ?? 0, ...rows.map((cells) => widthOf(cells[index]?.text ?? '')));
      this.widths[index] = widest;
      const isShown = widest > 0 && (width >= from || (title === 'Size' && this.showsSize));
      return isShown
        ? [{ ...column, index, room: Math.max(title.length, Math.min(widest, Math.floor(share * width))) }]
        : [];
    });
    const line = (cellAt: (index: number) => Span | undefined, isSelected: boolean): Span[] => [
      span(isSelected ? '>' : ' '),
      ...columns.map(({ index, room, isFigure }) => {
        const { text, tone } = cellAt(index) ?? span('');
        if (index === COLUMNS.length - 1) return span(text, tone);
        return span(`${(isFigure ? padStart : padEnd)(clip(text, room), room)} `, tone);
      }),
    ];
    return [
      fit(
        line((index) => span(COLUMNS[index]?.title ?? '', 'strong'), false),
        width,
      ),
      ...rows.map((cells, i) => {
        const isSelected = this.top + i === row;
        return fit(
          line((index) => cells[index], isSelected),
          width,
          isSelected ? (hasFocus ? 'cursor' : 'marked') : undefined,
        );
      }),
    ];
  }

  /** A row that lacks a name is not cached, since the name may be learned later. */
  private cellsOf(numbers: readonly number[]): Span[][] {
    const kept = new Map<number, Span[]>();
    const rows = numbers.map((n) => {
      const known = this.store.hasFailed(n) ? undefined : this.cells.get(n);
      if (known) {
        kept.set(n, known);
        return known;
      }
      return this.store.use(n, 'drawing', (record) => {
        const cells = COLUMNS.map(({ cell }) => cell(record));
        if (!record.message.missingNames && !record.target?.startsWith('#')) kept.set(n, cells);
        return cells;
      });
    });
    this.cells = kept;
    return rows;
  }
}

/** The tree has them. */
function detailWithoutRemarks(record: TrafficRecord): string {
  const others = record.diagnostics.filter((it) => !isRemark(it, record));
  return detailOf(record, LONGEST_CELL, others);
}
