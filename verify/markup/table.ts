/** Tables of Markdown, reStructuredText and AsciiDoc. One with a column of hex reads like annotated lines. */

import { BRIDGE } from '../hex/block.ts';

export interface Cell {
  /** Of its line. */
  readonly index: number;
  readonly column: number;
  readonly text: string;
}

/** `start` and `end` are the indexes of its lines. */
export interface Table {
  readonly start: number;
  readonly end: number;
  readonly rows: readonly (readonly Cell[])[];
}

export const ONLY_HEX = /^\s*(?:(?:0x)?(?:[0-9a-f]{2})+(?![0-9a-f])[\s,]*|\[\d+ bytes?\]\s*)+$/i;
/** With a typo or a placeholder. */
const NEARLY_HEX = /^(?:\w{1,3}|\?\?|\.\.\.)(?: (?:\w{1,3}|\?\?|\.\.\.))*$/;
const DASHES = ':?[-=]{3,}:?';
/** A line can fit it in one way only, or one that nearly does would take for ever. */
const PIPE_RULE = new RegExp(
  String.raw`^\s*(?:(?:[|+]\s*)?${DASHES}(?:(?:\s*[|+]\s*|\s+)${DASHES})*(?:\s*[|+])?|\|(?::?-+:?\|)+)\s*$`,
);
const COLUMN_RULE = /^\s*=+(?: +=+)+\s*$/;
const LIST_CELL = /^(\s*(\* )?- )(.*)/;
/** Columns that say where the bytes are, not what they mean. */
const PLACE = /^(?:offset|pos|position|size|length|len|bytes?|width|bits?|type|#)\b/i;
const VALUE = /^(?:value|decimal|dec|decoded|example)\b/i;

function cellIn(index: number, column: number, written: string): Cell {
  const text = written.replace(/`|\*\*/g, (marks) => ' '.repeat(marks.length));
  return { index, column: column + text.length - text.trimStart().length, text: text.trim() };
}

function pipeTable(lines: readonly string[], start: number): Table | undefined {
  const hasPipes = (index: number): boolean => lines[index]?.includes('|') === true;
  const isRule = (index: number): boolean => PIPE_RULE.test(lines[index] ?? '') && /[|+]/.test(lines[index] ?? '');
  if (!hasPipes(start) || !(isRule(start - 1) || isRule(start + 1))) return undefined;
  const rows: Cell[][] = [];
  let end = start;
  for (; hasPipes(end) || isRule(end); end++) {
    const cells = [...(lines[end] as string).matchAll(/[^|]+|(?<=\|)(?=\|)/g)];
    if (!isRule(end)) rows.push(cells.map(({ 0: text, index }) => cellIn(end, index, text)));
  }
  return { start, end, rows };
}

function simpleTable(lines: readonly string[], start: number): Table | undefined {
  if (!COLUMN_RULE.test(lines[start] as string)) return undefined;
  const columns = [...(lines[start] as string).matchAll(/=+/g)].map(({ index }) => index);
  const rows: Cell[][] = [];
  let end = start + 1;
  for (; lines[end]?.trim(); end++) {
    const text = lines[end] as string;
    if (!COLUMN_RULE.test(text)) rows.push(columns.map((at, i) => cellIn(end, at, text.slice(at, columns[i + 1]))));
  }
  return { start, end, rows };
}

function listTable(lines: readonly string[], start: number): Table | undefined {
  const rows: Cell[][] = [];
  let end = start;
  for (; end < lines.length; end++) {
    const [, lead, beginsRow, text = ''] = LIST_CELL.exec(lines[end] as string) ?? [];
    if (beginsRow) rows.push([]);
    if (lead === undefined || rows.length === 0) break;
    rows.at(-1)?.push(cellIn(end, lead.length, text));
  }
  return rows.length > 0 ? { start, end, rows } : undefined;
}

export function textTables(lines: readonly string[]): Table[] {
  const tables: Table[] = [];
  for (let index = 0; index < lines.length; ) {
    const table = pipeTable(lines, index) ?? simpleTable(lines, index) ?? listTable(lines, index);
    if (table) tables.push(table);
    index = Math.max(index + 1, table?.end ?? 0);
  }
  return tables;
}

/** The table's lines as bytes with comments, if one column has bytes. A dump in a box is no table. */
export function asAnnotatedLines({ start, end, rows: all }: Table): string[] | undefined {
  const isHex = (cell: Cell | undefined): boolean => ONLY_HEX.test(cell?.text ?? '');
  const heading = all[0]?.some(isHex) ? [] : (all[0] ?? []);
  const rows = all.slice(heading.length > 0 ? 1 : 0);
  const digitsIn = (column: number): number => {
    const cells = rows.map((row) => row[column]);
    const fits = cells.every((cell) => isHex(cell) || NEARLY_HEX.test(cell?.text ?? ''));
    const hex = cells.filter(isHex);
    return fits && hex.length >= 0.75 * cells.length ? hex.reduce((sum, cell) => sum + (cell?.text.length ?? 0), 0) : 0;
  };
  const [column = 0] = [...(rows[0]?.keys() ?? [])].sort((a, b) => digitsIn(b) - digitsIn(a));
  const isBox = rows.some((row) => /^0{8}$/.test(row[0]?.text ?? '') || row.filter(isHex).length > 3);
  if (digitsIn(column) === 0 || isBox) return undefined;

  const lines = new Array<string>(end - start).fill(BRIDGE);
  for (const row of rows) {
    const { index, column: at, text: bytes } = row[column] as Cell;
    const valueAt = heading.findIndex(({ text }, i) => i !== column && VALUE.test(text) && row[i]?.text);
    const isTelling = ({ text }: Cell, i: number): boolean =>
      ![column, valueAt].includes(i) &&
      !PLACE.test(heading[i]?.text ?? '') &&
      (i > column ? /./ : /[^\dx +-]/).test(text);
    const [name, ...more] = row.filter(isTelling).map(({ text }) => text);
    const value = row[valueAt]?.text ?? more.shift();
    const sign =
      name === undefined || value === undefined ? '' : name.includes('=') ? '  ' : valueAt < 0 ? ': ' : ' = ';
    const comment = [[name, value].join(sign), ...more];
    const earlier = lines[index - start] === BRIDGE ? undefined : lines[index - start]?.replace(/ {2}#.*/, '');
    // Rows that share a line cannot keep their comments.
    lines[index - start] = earlier ? earlier.padEnd(at) + bytes : `${' '.repeat(at)}${bytes}  # ${comment.join('  ')}`;
  }
  return lines;
}
