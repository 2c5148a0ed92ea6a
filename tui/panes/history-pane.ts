import { type Span, span } from '../../output/text/tone.ts';
import { counted, formatCount } from '../../records/text/quantities.ts';
import { clip, padEnd, padStart, widthOf, wrap } from '../../records/text/terminal-text.ts';
import type { KeyHistory, Step } from '../history/key-history.ts';
import { type Area, clamp, fit, type Line, scrollTo, spread } from '../line.ts';
import type { Pane } from './pane.ts';

/** `share` is the most that it takes of the screen's width. */
const COLUMNS: readonly { readonly title: string; readonly share: number; cell(step: Step): Span }[] = [
  { title: 'No.', share: 1, cell: ({ n }) => span(`${n}`, 'dim') },
  { title: 'Time', share: 1, cell: ({ time }) => span(time, 'dim') },
  { title: 'Client', share: 0.19, cell: ({ client }) => span(client, 'name') },
  { title: 'Operation', share: 0.18, cell: ({ op }) => span(op) },
  { title: 'Status', share: 1, cell: ({ outcome }) => outcome },
];
/** The title and the columns' heads. */
const HEAD_ROWS = 2;
/** The selected step is written out below the list, if there is room. */
const FOOT_ROWS = 4;

/** One key's reads, writes and events. */
export class HistoryPane implements Pane {
  pageSize = 1;
  /** Counts the dropped steps too. Until the user moves, the cursor is on the step from which they came. */
  private chosen: number | undefined;
  private top = 0;
  /** Widths only grow, so that the columns stand still while the list scrolls. */
  private readonly widths = COLUMNS.map(({ title }) => title.length);

  constructor(private readonly history: KeyHistory) {}

  get selected(): Step | undefined {
    return this.history.steps[this.row];
  }

  private get row(): number {
    const { steps, origin, dropped } = this.history;
    if (this.chosen !== undefined) return clamp(this.chosen - dropped, 0, steps.length - 1);
    return Math.max(
      0,
      steps.findIndex(({ n, partner }) => n === origin || partner === origin),
    );
  }

  move(rows: number): void {
    const { dropped, steps } = this.history;
    if (steps.length > 0) this.chosen = dropped + clamp(this.row + rows, 0, steps.length - 1);
  }

  click(_column: number, row: number): void {
    if (row >= HEAD_ROWS && row < HEAD_ROWS + this.pageSize) this.move(this.top + row - HEAD_ROWS - this.row);
  }

  draw({ width, height }: Area): Line[] {
    const { history, row, selected, widths } = this;
    const footRows = height >= 3 * FOOT_ROWS ? FOOT_ROWS : 0;
    this.pageSize = Math.max(1, height - HEAD_ROWS - footRows);
    this.top = scrollTo(row, this.top, this.pageSize, history.steps.length);
    const steps = history.steps.slice(this.top, this.top + this.pageSize);
    for (const [index, { cell, share }] of COLUMNS.entries()) {
      const widest = Math.max(widths[index] ?? 0, ...steps.map((step) => widthOf(cell(step).text)));
      widths[index] = Math.min(widest, Math.floor(share * width));
    }
    const line = (mark: string, cells: readonly Span[], last: Span): Line => [
      span(mark),
      ...cells.map(({ text, tone }, index) => {
        const room = widths[index] ?? 0;
        return span(`${(index === 0 ? padStart : padEnd)(clip(text, room), room)} `, tone);
      }),
      last,
    ];
    const rows = Array.from({ length: this.pageSize }, (_, index): Line => {
      const step = steps[index];
      if (!step) return [];
      const cells = COLUMNS.map(({ cell }) => cell(step));
      return fit(
        line(step === selected ? '>' : ' ', cells, step.change),
        width,
        step === selected ? 'cursor' : undefined,
      );
    });
    const heads = COLUMNS.map(({ title }) => span(title, 'strong'));
    return [
      spread([span(` History of ${history.title}`, 'strong')], [span(` ${this.extent()} `)], width, 'bar'),
      line(' ', heads, span('Change', 'strong')),
      ...rows,
      ...(selected && footRows > 0 ? writtenOut(selected, width) : []),
    ];
  }

  private extent(): string {
    const { steps, dropped, scanned, store } = this.history;
    const parts = [
      counted(steps.length, 'step'),
      dropped > 0 && `${formatCount(dropped)} earlier left out`,
      scanned < store.length && `only up to #${scanned}`,
    ];
    return parts.filter(Boolean).join(', ');
  }
}

function writtenOut({ n, op, client, change }: Step, width: number): Line[] {
  const title = ` #${n} ${op}  ${client} `;
  return [
    [span('─', 'dim'), span(title, 'strong'), span('─'.repeat(Math.max(0, width - 1 - widthOf(title))), 'dim')],
    ...wrap(change.text, width - 2).map((text) => [span(` ${text}`, change.tone)]),
  ];
}
