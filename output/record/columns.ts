import { asText } from '../../dissectors/engine/value.ts';
import { type Accessor, occurrences } from '../../records/filter/vocabulary.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { printable } from '../../records/text/terminal-text.ts';
import { stringify } from '../text/json-values.ts';
import type { Destination, RecordWriter } from './writer.ts';

export const DEFAULT_COLUMNS =
  'n time packet conn src dst protocol kind op code id size target key value status error request latencyUs diagnostics.code keyType valueType'.split(
    ' ',
  );

export type Layout = 'tabs' | 'csv' | 'json';

const NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i;

/** A spreadsheet runs a cell that begins like a formula, unless an apostrophe stands before it. */
function csvCell(text: string): string {
  const safe = /^\s*[=+\-@]/.test(text) && !NUMBER.test(text) ? `'${text}` : text;
  return /[",;]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** Chosen fields, as tab-separated text, CSV or JSON. */
export class ColumnWriter implements RecordWriter {
  readonly needsTree: boolean;

  constructor(
    private readonly output: Destination,
    private readonly columns: readonly (readonly [name: string, accessor: Accessor])[],
    private readonly layout: Layout,
  ) {
    this.needsTree = columns.some(([, { needsTree }]) => needsTree);
    if (layout === 'csv') output.pending.text(`${columns.map(([name]) => csvCell(name)).join(',')}\n`);
  }

  write(record: TrafficRecord): void {
    const found = this.columns.map(([name, accessor]) => [name, occurrences(accessor, record)] as const);
    if (this.layout === 'json') {
      const members = found.map(([name, values]) => [name, values.length > 1 ? values : values[0]]);
      this.output.pending.text(`${stringify(Object.fromEntries(members))}\n`);
      return;
    }
    const cells = found.map(([, values]) => printable(values.map(asText).join(',')));
    this.output.pending.text(`${this.layout === 'csv' ? cells.map(csvCell).join(',') : cells.join('\t')}\n`);
  }
}
