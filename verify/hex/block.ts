import type { Role } from '../../dissectors/engine/frame.ts';
import type { Range } from '../../dissectors/engine/message.ts';

/** Where in the text something stands. Lines count from 1 and columns from 0. */
export interface Spot {
  readonly line: number;
  readonly column: number;
  readonly width: number;
}

/** One piece of notation with the bytes that it stands for. */
export interface Token extends Spot {
  readonly bytes: Buffer;
  /** A placeholder, whose bytes are zeros here. */
  readonly isUnknown?: boolean;
  /** A word among the bytes that is not valid hex. Its byte is a guess. */
  readonly typo?: string;
}

/** Something wrong or doubtful in how the bytes are written. */
export interface Doubt extends Spot {
  readonly severity: 'info' | 'warning' | 'error';
  readonly text: string;
}

/** The bytes of one line. */
export interface Row {
  readonly line: number;
  readonly tokens: readonly Token[];
  readonly comment?: string;
  /** It ends in an ellipsis, or in a placeholder with no size. */
  readonly isAbridged?: boolean;
}

/** Lines of bytes that follow each other. */
export interface Block {
  readonly rows: readonly Row[];
  readonly doubts: readonly Doubt[];
  /** Who sent it, if a marker says so. */
  readonly from?: Role;
  /** It may as well be a list of numbers or a word, so it counts only if a protocol recognizes it. */
  readonly isTentative?: boolean;
  /** It is an array or a string in a program. */
  readonly isCode?: boolean;
  readonly origin?: Origin;
  /** The bytes of packet headers that were left out in front. */
  readonly headerSize?: number;
}

/** What a log says of the bytes under or in one of its lines. They are a piece of a stream, not a message. */
export interface Origin {
  readonly connection: string;
  /** Identifies one direction of that connection. */
  readonly way: string;
  /** For a packet: its time as tcpdump prints it. */
  readonly time?: string;
}

/** What a reader of one notation makes of the lines from some index on. */
export interface Found {
  readonly block: Block;
  /** The index of the first line that it did not take. */
  readonly next: number;
}

export const MOST_BYTES = 2 ** 26;

/** Stands for a line, such as a table's rule, that neither has bytes nor ends a block. */
export const BRIDGE = '\u2063';

export const blanks = (text: string): string => ' '.repeat(text.length);

/** For a word that is a mistyped byte: with a digit too few or too many, or a letter that looks like one. */
export function typoAt(word: string, line: number, column: number): Token | undefined {
  if (!/^\w{1,3}$/.test(word) || !/\d|^[a-f]$|^[a-f]o$|^o[a-fo]$/i.test(word)) return undefined;
  const guess = Number(`0x${word.replace(/o/gi, '0').replace(/[il]/gi, '1').slice(-2)}`);
  return { line, column, width: word.length, bytes: Buffer.of(guess || 0), typo: word };
}

/** The block with only a range of its bytes. */
export function sliceOf(block: Block, { offset, size }: Range): Block {
  let at = 0;
  const slice = (token: Token): Token[] => {
    const { length } = token.bytes;
    const [from, to] = [Math.max(0, offset - at), Math.min(length, offset + size - at)];
    at += length;
    if (from >= to) return [];
    const place = token.width === 2 * length && { column: token.column + 2 * from, width: 2 * (to - from) };
    return [{ ...token, ...place, bytes: token.bytes.subarray(from, to) }];
  };
  const rows = block.rows.map((row) => ({ ...row, tokens: row.tokens.flatMap(slice) }));
  return { ...block, rows: rows.filter(({ tokens }) => tokens.length > 0) };
}

export function sizeOfRow({ tokens }: Row): number {
  return tokens.reduce((sum, { bytes }) => sum + bytes.length, 0);
}

/** Blocks as one run of bytes that knows where each is written. What follows an ellipsis is left out. */
export class WrittenBytes {
  readonly bytes: Buffer;
  readonly rows: (Row & Range)[] = [];
  readonly isAbridged: boolean;
  readonly doubts: readonly Doubt[];
  /** The ranges that placeholders stand for. */
  readonly unknown: readonly Range[];
  private readonly tokens: (Token & Range)[] = [];

  constructor(readonly blocks: readonly Block[]) {
    const all = blocks.flatMap(({ rows }) => rows);
    const lastKnown = all.findIndex(({ isAbridged }) => isAbridged);
    this.isAbridged = lastKnown >= 0;
    let offset = 0;
    for (const row of lastKnown < 0 ? all : all.slice(0, lastKnown + 1)) {
      this.rows.push({ ...row, offset, size: sizeOfRow(row) });
      for (const { line, column, width, bytes, isUnknown, typo } of row.tokens) {
        this.tokens.push({ line, column, width, bytes, isUnknown, typo, offset, size: bytes.length });
        offset += bytes.length;
      }
    }
    this.bytes = Buffer.concat(this.tokens.map(({ bytes }) => bytes));
    const typos = this.tokens.flatMap(({ typo, line, column, width }): Doubt[] =>
      typo ? [{ line, column, width, severity: 'error', text: `"${typo}" is not a whole number of hex bytes` }] : [],
    );
    this.doubts = [...blocks.flatMap(({ doubts }) => doubts), ...typos];
    this.unknown = this.tokens.filter(({ isUnknown }) => isUnknown);
  }

  /** The rows that hold the bytes of a range. */
  rowsIn({ offset, size }: Range): (Row & Range)[] {
    return this.rows.slice(indexAt(this.rows, offset), indexAt(this.rows, offset + size - 1) + 1);
  }

  /** Where, counted from `offset`, the next rows begin. */
  rowStarts(offset: number, most: number): number[] {
    const next = indexAt(this.rows, offset) + 1;
    return this.rows.slice(next, next + most).map((row) => row.offset - offset);
  }

  /** Where a range is written, as far as it lies on its first line. An empty range is the byte that follows it. */
  spotOf({ offset, size }: Range): Spot {
    const start = Math.min(offset, this.bytes.length - 1);
    const first = indexAt(this.tokens, start);
    const { line = this.rows[0]?.line ?? 1 } = this.tokens[first] ?? {};
    const end = start + Math.max(1, size);
    let last = first;
    while (this.tokens[last + 1]?.line === line && (this.tokens[last + 1]?.offset as number) < end) last++;
    const column = this.columnOf(first, start) ?? this.tokens[first]?.column ?? 0;
    const { column: lastColumn = 0, width = 1 } = this.tokens[last] ?? {};
    return { line, column, width: (this.columnOf(last, end) ?? lastColumn + width) - column };
  }

  /** Inside a group of hex digits each byte has a column of its own. */
  private columnOf(index: number, offset: number): number | undefined {
    const token = this.tokens[index];
    const isGroup = token && token.width === 2 * token.size && !token.isUnknown;
    return isGroup ? token.column + 2 * Math.min(token.size, offset - token.offset) : undefined;
  }
}

/** Of ranges that follow each other, the one that holds an offset. */
function indexAt(ranges: readonly Range[], offset: number): number {
  let low = 0;
  for (let high = ranges.length - 1; low < high; ) {
    const middle = (low + high + 1) >>> 1;
    if ((ranges[middle]?.offset as number) <= offset) low = middle;
    else high = middle - 1;
  }
  return low;
}
