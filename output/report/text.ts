import { printable, wrap } from '../../records/text/terminal-text.ts';
import { type Paint, paintSpans } from '../text/colour.ts';
import { layOut, shortened, subtitleOf, type Table } from '../text/table.ts';
import { type Span, span } from '../text/tone.ts';
import { coverageLines, findingLines } from './findings.ts';
import { chartLines, describeTotals } from './overview.ts';
import type { Report } from './report.ts';
import { tablesOf } from './tables.ts';

export interface Page {
  readonly width: number;
  /** Lines that the report should not exceed. Findings and the first table are printed whatever it is. */
  readonly height: number;
  readonly mostRows: number;
}

const FEWEST_ROWS = 2;
/** A blank line, the title and the heading. */
const TABLE_OVERHEAD = 3;

/** The screen of a terminal, or for a pipe a typical width and no end. */
export function pageFor(stream: NodeJS.WriteStream): Page {
  return {
    width: stream.columns || 120,
    height: stream.isTTY ? stream.rows - 2 : Number.POSITIVE_INFINITY,
    mostRows: 8,
  };
}

export function reportText(name: string, report: Report, { width, height, mostRows }: Page, paint: Paint): string {
  const prose = (text: string, tone?: Span['tone']): Span[][] =>
    wrap(printable(text), width).map((line) => [span(line, tone)]);
  const charts = chartLines(report, width);
  const lines: Span[][] = [
    ...prose(`${name}: ${describeTotals(report)}`, 'strong'),
    [],
    ...report.findings.flatMap((finding) => findingLines(finding, width)),
    ...coverageLines(report, width),
    ...(charts.length > 0 ? [[], ...charts] : []),
  ];
  const tables = tablesOf(report, mostRows);
  const shares = shareOut(tables, height - lines.length - 2);
  for (const [index, rows] of shares.entries()) lines.push([], ...tableLines(tables[index] as Table, rows, width));
  const omitted = tables.slice(shares.length).map(({ title }) => title.toLowerCase());
  if (omitted.length > 0) lines.push(...prose(`--all adds ${omitted.join(', ')}`, 'dim'));
  return lines.map((line) => `${paintSpans(line, paint).trimEnd()}\n`).join('');
}

/** Rows for as many of the tables as fit. The first, which answers most questions, gets twice its turn. */
function shareOut(tables: readonly Table[], height: number): number[] {
  const shares: number[] = [];
  let left = height;
  for (const [index, { rows }] of tables.entries()) {
    const least = Math.min(rows.length, index === 0 ? 2 * FEWEST_ROWS : FEWEST_ROWS);
    if (index > 0 && left < TABLE_OVERHEAD + least) break;
    shares.push(least);
    left -= TABLE_OVERHEAD + least;
  }
  for (let grew = true; grew; ) {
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
