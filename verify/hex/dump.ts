/** Dumps with an offset on each line: xxd, hexdump, od, Wireshark, tcpdump. */

import { type Doubt, type Found, MOST_BYTES, type Row, sizeOfRow, type Token, typoAt } from './block.ts';

const OFFSET = /^(\s*)(?:0x)?([0-9a-f]{2,16})(h?:(?=\s|$)|h(?=\s)|)(?=\s|$)(?:\s+[|│](?=\s))?/i;
const GROUP = /(\s+)(\S+)/y;
const RADIXES = [16, 8, 10];
const USUAL_WIDTH = 16;
/** od and plain hexdump write offsets with these numbers of digits, and words as numbers. */
const OD_OFFSET_DIGITS = [6, 7];

interface DumpRow extends Row {
  readonly indent: number;
  readonly offset: string;
  readonly hasColon: boolean;
  /** The text column shows these very bytes. */
  readonly isConfirmed: boolean;
  /** Its groups are little-endian words. */
  readonly isWords: boolean;
}

/** Whether `text` is what a dump would show beside the bytes. Blanks are not compared, as they may have been lost. */
function shows(text: string, bytes: Buffer): boolean {
  const shown = [...text.replace(/\s/g, '')];
  const wanted = bytes.filter((byte) => byte !== 0x20);
  const isFramed = shown.length === wanted.length + 2 && /^[|>│]$/.test(shown[0] as string);
  if (isFramed) shown.splice(0, shown.length, ...shown.slice(1, -1));
  return (
    (shown.length > 0 || isFramed) &&
    shown.length === wanted.length &&
    wanted.every((byte, i) =>
      byte > 0x20 && byte < 0x7f ? shown[i] === String.fromCharCode(byte) : !/\w/.test(shown[i] as string),
    )
  );
}

function octalBytes(digits: string): Buffer | undefined {
  const value = Number.parseInt(digits, 8);
  if (/^[0-3][0-7]{2}$/.test(digits)) return Buffer.of(value);
  return /^[01][0-7]{5}$/.test(digits) ? Buffer.of(value >> 8, value & 0xff) : undefined;
}

const joined = (tokens: readonly Token[]): Buffer => Buffer.concat(tokens.map(({ bytes }) => bytes));
const swapped = (tokens: readonly Token[]): Token[] =>
  tokens.map((token) => ({ ...token, bytes: Buffer.from(token.bytes).reverse() }));

function readRow(text: string | undefined, line: number, width: number): DumpRow | undefined {
  const [head, indent = '', offset = '', colon] = OFFSET.exec(text ?? '') ?? [];
  if (text === undefined || head === undefined || (!colon && offset.length < 4)) return undefined;
  const isOd = !colon && OD_OFFSET_DIGITS.includes(offset.length);
  const row = { line, indent: indent.length, offset, hasColon: Boolean(colon), isConfirmed: false, isWords: false };
  const tokens: Token[] = [];
  let size = 0;
  let end = head.length;
  for (;;) {
    GROUP.lastIndex = end;
    const [all = '', gap = '', digits = ''] = GROUP.exec(text) ?? [];
    const first = tokens[0]?.width ?? digits.length;
    const isHex = /^(?:[0-9a-f]{2}){1,8}$/i.test(digits) && digits.length <= first;
    const isAmongBytes = first === 2 && gap === ' ' && /^ {1,2}[0-9a-f]{2}(?!\S)/i.test(text.slice(end + all.length));
    const typo = !isHex && isAmongBytes ? typoAt(digits, line, end + gap.length) : undefined;
    const bytes =
      typo?.bytes ??
      (isOd && digits.length === first ? octalBytes(digits) : undefined) ??
      (isHex ? Buffer.from(digits, 'hex') : undefined);
    // A wider gap inside the bytes comes only between their halves or quarters.
    const isBehindBytes = size > 0 && gap !== ' ' && (gap.length > 3 || size % 4 !== 0 || size >= width);
    const isShort = tokens.length > 0 && (tokens.at(-1)?.width as number) < first && !tokens.at(-1)?.typo;
    if (size > 0 && text.length - end < 4 * size + 64) {
      if (shows(text.slice(end), joined(tokens))) return { ...row, tokens, isConfirmed: true };
      if (first > 2 && shows(text.slice(end), joined(swapped(tokens))))
        return { ...row, tokens: swapped(tokens), isConfirmed: true, isWords: true };
    }
    if (!bytes || isBehindBytes || isShort) break;
    tokens.push(typo ?? { line, column: end + gap.length, width: digits.length, bytes });
    size += bytes.length;
    end += all.length;
  }
  const isWords = isOd && size > 0 && (tokens[0]?.bytes.length as number) > 1;
  const rest = text.slice(end).trim();
  if (size === 0 && rest) return undefined;
  return {
    ...row,
    tokens: isWords ? swapped(tokens) : tokens,
    isWords,
    comment: size < 8 || /^(?:#|\/\/)\s/.test(rest) ? rest : undefined,
  };
}

function distance(from: DumpRow, to: DumpRow, radix: number): number {
  const isNumber = (digits: string): boolean => radix === 16 || !(radix === 8 ? /[89a-f]/i : /[a-f]/i).test(digits);
  return isNumber(from.offset + to.offset)
    ? Number.parseInt(to.offset, radix) - Number.parseInt(from.offset, radix)
    : Number.NaN;
}

function beginsDump(first: DumpRow, second: DumpRow | undefined): boolean {
  if (first.tokens.length === 0) return false;
  if (first.isConfirmed || (first.hasColon && (first.offset.length > 2 || Number(first.offset) === 0))) return true;
  const isFollowed =
    second?.offset.length === first.offset.length &&
    RADIXES.some((radix) => distance(first, second, radix) === sizeOfRow(first));
  const isUnlikeItsBytes =
    first.tokens.length >= 4 &&
    first.tokens.every(
      ({ width }, i, all) => width < first.offset.length && (width === all[0]?.width || i === all.length - 1),
    );
  const isOdd = first.offset.length % 2 === 1;
  return (
    isFollowed ||
    (/^0+$/.test(first.offset) &&
      (isOdd || (isUnlikeItsBytes && (first.tokens.length >= 8 || first.offset.length === 4))))
  );
}

export function readDump(lines: readonly string[], start: number): Found | undefined {
  const rowAt = (index: number, width = USUAL_WIDTH): DumpRow | undefined => readRow(lines[index], index + 1, width);
  const [guess, second] = [rowAt(start), rowAt(start + 1)];
  const step = guess && second ? distance(guess, second, 16) : 0;
  // Octal offsets of a usual row look like hex ones of a double row.
  const isWide = step > USUAL_WIDTH && step <= 64 && sizeOfRow(rowAt(start, step) as Row) === step;
  const width = isWide ? step : USUAL_WIDTH;
  const first = rowAt(start, width);
  if (!first || !beginsDump(first, second)) return undefined;

  const rows = [first];
  const repeated = new Set<DumpRow>();
  let next = start + 1;
  for (; next < lines.length; next++) {
    const last = rows.at(-1) as DumpRow;
    const row = rowAt(next, width);
    if (lines[next]?.trim() === '*') repeated.add(last);
    // Wireshark's view of a stream indents the other direction. A pasted dump may have lost its first indent.
    else if (
      !row ||
      row.offset.length !== first.offset.length ||
      !(distance(first, row, 16) > 0) ||
      last.tokens.length === 0
    )
      break;
    else if (
      row.indent !== last.indent &&
      RADIXES.every((radix) => distance(last, row, radix) !== sizeOfRow(last) || sizeOfRow(last) < width)
    )
      break;
    else rows.push(row);
  }
  return { block: checkOffsets(rows, repeated), next };
}

/** Expands `*`, cuts the padding of a last half word, and says where an offset disagrees with the bytes before it. */
function checkOffsets(all: readonly DumpRow[], repeated: ReadonlySet<DumpRow>): Found['block'] {
  const agreements = (radix: number): number =>
    all.filter((row, i) => i > 0 && distance(all[i - 1] as DumpRow, row, radix) === sizeOfRow(all[i - 1] as Row))
      .length;
  const [first] = all as [DumpRow];
  const isOd = !first.hasColon && OD_OFFSET_DIGITS.includes(first.offset.length);
  const possible = RADIXES.filter(
    (radix) => (radix !== 8 || isOd) && all.every((row) => !Number.isNaN(distance(first, row, radix))),
  );
  const radix = possible.toSorted((a, b) => agreements(b) - agreements(a))[0] ?? 16;
  const doubts: Doubt[] = [];
  const doubt = ({ line, indent, offset }: DumpRow, severity: Doubt['severity'], text: string): number =>
    doubts.push({ line, column: indent, width: offset.length, severity, text });
  if (first.isWords)
    doubt(first, 'info', 'the groups are read as little-endian words, which is how od and hexdump print them');

  let expanded = 0;
  const rows = all.flatMap((row, index): Row[] => {
    const following = all[index + 1];
    const size = sizeOfRow(row);
    const room = following ? distance(row, following, radix) : size;
    const last = row.tokens.at(-1);
    if (!last) return [];
    if (repeated.has(row)) {
      expanded += room;
      if (following && room > size && room % size === 0 && expanded <= MOST_BYTES) {
        const bytes = Buffer.alloc(room - size, joined(row.tokens));
        return [row, { line: row.line + 1, tokens: [{ line: row.line + 1, column: 0, width: 1, bytes }] }];
      }
      doubt(
        following ?? row,
        'error',
        following
          ? `no whole number of repeats of the line before "*" reaches this offset`
          : 'no offset follows "*", so the number of repeats is unknown',
      );
    } else if (row.isWords && room < size && size - room < last.bytes.length) {
      return [
        { ...row, tokens: [...row.tokens.slice(0, -1), { ...last, bytes: last.bytes.subarray(0, room - size) }] },
      ];
    } else if (following && room !== size) {
      const expected = (Number.parseInt(row.offset, radix) + size).toString(radix).padStart(row.offset.length, '0');
      doubt(
        following,
        'error',
        `the offset is ${following.offset}, but the ${size} bytes of line ${row.line} lead to ${expected}`,
      );
    }
    return [row];
  });
  return { rows, doubts };
}
