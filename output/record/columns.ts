import { asText, type Value } from '../../dissectors/engine/value.ts';
import { type Accessor, occurrences } from '../../records/filter/vocabulary.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { printable } from '../../records/text/terminal-text.ts';
import { stringify } from '../text/json-values.ts';
import { digitsIn, type TextBuffer } from '../text/text-buffer.ts';
import type { Destination, RecordWriter } from './writer.ts';

export const DEFAULT_COLUMNS =
  'n time packet conn src dst protocol kind op code id size target key value status error request latencyUs diagnostics.code keyType valueType'.split(
    ' ',
  );

export type Layout = 'tabs' | 'csv' | 'json';

type Column = readonly [name: string, accessor: Accessor];

const [TAB, NEWLINE, COMMA, ZERO, NINE, AT_SIGN] = [0x09, 0x0a, 0x2c, 0x30, 0x39, 0x40];
const LONGEST_COPIED = 1024;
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
    private readonly columns: readonly Column[],
    private readonly layout: Layout,
  ) {
    this.needsTree = columns.some(([, { needsTree }]) => needsTree);
    if (layout === 'csv') output.pending.text(`${columns.map(([name]) => csvCell(name)).join(',')}\n`);
  }

  write(record: TrafficRecord): void {
    const { columns, layout } = this;
    const { pending } = this.output;
    if (layout === 'json') {
      const members = columns.map(([name, accessor]) => {
        const values = occurrences(accessor, record);
        return [name, values.length > 1 ? values : values[0]];
      });
      pending.text(`${stringify(Object.fromEntries(members))}\n`);
      return;
    }
    const isCsv = layout === 'csv';
    for (let index = 0; index < columns.length; index++) {
      const accessor = (columns[index] as Column)[1];
      if (index > 0) pending.mark(isCsv ? COMMA : TAB);
      const value = accessor.only ? accessor.only(record) : occurrences(accessor, record).map(asText).join(',');
      if (value !== undefined && value !== '') writeCell(pending, value, isCsv);
    }
    pending.mark(NEWLINE);
  }
}

/** Most cells are a whole number or plain text, and are just copied. */
function writeCell(line: TextBuffer, value: Value, isCsv: boolean): void {
  if (typeof value === 'number' && value >>> 0 === value) {
    line.digits(value, digitsIn(value));
    return;
  }
  const text = asText(value);
  const first = text.charCodeAt(0);
  const isHarmless = first > AT_SIGN || (first >= ZERO && first <= NINE);
  if (text.length <= LONGEST_COPIED && (isCsv ? isHarmless && line.cell(text) : line.plain(text))) return;
  line.text(isCsv ? csvCell(printable(text)) : printable(text));
}
