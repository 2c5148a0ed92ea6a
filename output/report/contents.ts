import type { Table } from '../text/table.ts';
import { describeTotals } from './overview.ts';
import type { Report } from './report.ts';
import { tablesOf } from './tables.ts';

/** What a page is made of, as text or as HTML. */
export interface Contents {
  readonly title: string;
  /** The lines with the totals. */
  readonly heading: readonly string[];
  /** Its findings and charts are shown. */
  readonly report: Report;
  readonly tables: readonly Table[];
  /** The report is that of the later of two captures, which the heading names. */
  readonly isComparison?: boolean;
}

export function reportContents(name: string, report: Report, mostRows: number): Contents {
  return { title: name, heading: [describeTotals(report)], report, tables: tablesOf(report, mostRows) };
}
