import { clip, printable, wrap } from '../../records/text/terminal-text.ts';
import { type Paint, paintSpans } from '../text/colour.ts';
import { layOut, shortened, subtitleOf, type Table } from '../text/table.ts';
import { type Span, span } from '../text/tone.ts';
import { clockOf } from './clock.ts';
import { type Contents, reportContents } from './contents.ts';
import { coverageLines } from './coverage.ts';
import { findingsLines, rowsOf } from './findings.ts';
import type { Report } from './report.ts';
import { chartLines } from './text-charts.ts';

export interface Page {
  readonly width: number;
  /** Lines that the report should not exceed. The first incident is printed whatever it is. */
  readonly height: number;
  readonly mostRows: number;
}

const FEWEST_ROWS = 2;
/** A blank line, the title and the heading. */
const TABLE_OVERHEAD = 3;
/** For what --all adds. */
const CLOSING_LINES = 1;

/** The screen of a terminal, or for a pipe a typical width and no end. */
export function pageFor(stream: NodeJS.WriteStream): Page {
  return {
    width: stream.columns || 120,
    height: stream.isTTY ? stream.rows - 2 : Number.POSITIVE_INFINITY,
    mostRows: 8,
  };
}

export function reportText(name: string, report: Report, page: Page, paint: Paint): string {
  return pageText(reportContents(name, report, page.mostRows), page, paint);
}

/** Nothing pushes the findings off the screen: the charts and tables get the room that they leave. */
export function pageText(
  { title, heading, report, tables, isComparison }: Contents,
  { width, height }: Page,
  paint: Paint,
): string {
  const prose = (text: string, tone?: Span['tone']): Span[][] =>
    wrap(printable(text), width).map((line) => [span(line, tone)]);
  const lines: Span[][] = [
    ...heading.flatMap((line) => prose(isComparison ? line : `${title}: ${line}`, 'strong')),
    [],
  ];
  const coverage = coverageLines(report, width);
  const room = (): number => height - rowsOf(lines, width) - CLOSING_LINES;
  lines.push(
    ...findingsLines(report.findings, { width, clock: clockOf(report) }, room() - coverage.length),
    ...coverage,
  );
  const charts = chartLines(report, width, { height: room() - 1, onlyContrast: isComparison });
  if (charts.length > 0) lines.push([], ...charts);
  const shown = Number.isFinite(height) ? tables.map(withoutMinorRows) : tables;
  const shares = shareOut(shown, room());
  for (const [index, rows] of shares.entries()) lines.push([], ...tableLines(shown[index] as Table, rows, width));
  const omitted = tables.slice(shares.length).map(({ title }) => title.toLowerCase());
  if (omitted.length > 0) lines.push([span(clip(`--all adds ${omitted.join(', ')}`, width), 'dim')]);
  return lines.map((line) => `${paintSpans(line, paint).trimEnd()}\n`).join('');
}

function withoutMinorRows(table: Table): Table {
  const rows = table.rows.filter(({ isMinor }) => !isMinor);
  return rows.length > 0 ? { ...table, rows } : table;
}

/** Rows for as many of the tables as fit. The first, which answers most questions, gets twice its turn. */
function shareOut(tables: readonly Table[], height: number): number[] {
  const shares: number[] = [];
  let left = height;
  for (const [index, { rows }] of tables.entries()) {
    const least = Math.min(
      rows.length,
      index === 0 && left >= TABLE_OVERHEAD + 2 * FEWEST_ROWS ? 2 * FEWEST_ROWS : FEWEST_ROWS,
    );
    if (left < TABLE_OVERHEAD + least) break;
    shares.push(least);
    left -= TABLE_OVERHEAD + least;
  }
  for (let grew = shares.length > 0; grew; ) {
    grew = false;
    for (const index of [0, ...shares.keys()]) {
      const share = shares[index] ?? 0;
      if (left <= 0 || share >= (tables[index]?.rows.length ?? 0)) continue;
      shares[index] = share + 1;
      left--;
      grew = true;
    }
  }
  return shares;
}

function tableLines(table: Table, rows: number, width: number): Span[][] {
  const { heading, lines } = layOut({ ...table, rows: shortened(table.rows, rows, ({ trouble }) => trouble) }, width);
  const subtitle = subtitleOf(table, rows);
  return [[span(table.title, 'name'), span(subtitle && ` (${subtitle})`, 'dim')], heading, ...lines];
}
