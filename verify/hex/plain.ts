/** Hex digits, in groups or not, perhaps behind a marker of their direction and before a comment. */

import type { Role } from '../../dissectors/engine/frame.ts';
import { BRIDGE, type Doubt, type Found, MOST_BYTES, type Row, type Token, typoAt } from './block.ts';
import { stringTokens } from './code.ts';

const CLIENT = String.raw`c(?:lient)?\s*(?:->|→|>|to)\s*s(?:erver)?|client|request|req|send|sent|tx|c|-+>|=>|>{1,3}|→`;
const SERVER = String.raw`s(?:erver)?\s*(?:->|→|>|to)\s*c(?:lient)?|c(?:lient)?\s*(?:<-|←)\s*s(?:erver)?|server|response|resp|reply|recv|received|rx|s|<-+|<=|<{1,3}|←`;
export const MARKER = new RegExp(String.raw`^\s*(?:(${CLIENT})|(${SERVER}))(?::\s*|\s+)(?=[0-9a-f]{2})`, 'i');
const SEPARATOR = /[\s,]*(?:(?:[:|]|(?<=[0-9a-f])-)\s?(?=(?:0x)?[0-9a-f]{2}))?/iy;
const INDENT = /\s*/y;
const GROUP = /(?:0x)?([0-9a-f]+)(?![\w'’"]|[./]\w)/iy;
const SIZED_PLACEHOLDER =
  /[[<(](?:[^\]>)\n]{0,40}?\b)??(\d{1,9})[ -]?(?:bytes?|B)\b[^\]>)\n]{0,40}[\]>)]|(?:\.\.\.|…)\s?(\d{1,9}) (?:more )?bytes?\s?(?:\.\.\.|…)?/iy;
const UNKNOWN_BYTE = /(?:\?\?|xx)+(?!\w)/iy;
const ELLIPSIS = /\.\.\.|…|<[a-z][^>\n]{0,40}>|\[[a-z][^\]\n]{0,40}\]/iy;
/** As in a log's lines, whose digits and colons would pass for bytes. */
const TIME_OF_DAY = /(?<![\w:])[0-2]\d:[0-5]\d:[0-5]\d(?![\w:])/y;
/** A word that has two more bytes behind it, or nothing but one. */
const AMONG_BYTES = /\w{1,3}(?=(?: [0-9a-f]{2}){2}(?!\S)|(?<=(?:[0-9a-f]{2} ){4}\w+)(?: [0-9a-f]{2})?\s*$)/iy;
const LEADS_BYTES = /^\w{1,2}(?: [0-9a-f]{2}){8}/i;
const NEAR_HEX = /^\w{1,3}(?:\s+[0-9a-f]{2}(?!\S)|\s*$)/i;

interface Piece extends Token {
  readonly digits: string;
  /** Two or more blanks stand before it. */
  readonly isApart: boolean;
}

interface Scanned {
  readonly line: number;
  readonly text: string;
  readonly from: Role | undefined;
  readonly pieces: readonly Piece[];
  /** Where whatever is not bytes begins. */
  readonly end: number;
  readonly isAbridged: boolean;
}

function matchAt(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index;
  return pattern.exec(text);
}

function scan(text: string, line: number): Scanned {
  const marker = MARKER.exec(text);
  const pieces: Piece[] = [];
  let end = marker?.[0].length ?? 0;
  for (;;) {
    const gap = matchAt(pieces.length > 0 ? SEPARATOR : INDENT, text, end)?.[0] ?? '';
    const column = end + gap.length;
    const isApart = pieces.length > 0 && /\s\s|\t/.test(gap);
    const isTime = matchAt(TIME_OF_DAY, text, column) && /\S/.test(text.slice(column + 8));
    const group = isTime ? null : matchAt(GROUP, text, column);
    const digits = group?.[0].length === 3 && /^0x/i.test(group[0]) ? `0${group[1]}` : (group?.[1] ?? '');
    // Behind bytes, "(4 bytes)" describes them, and so does anything in brackets that stands apart.
    const mayBePlaceholder = pieces.length === 0 || (!isApart && text[column] !== '(');
    const sized = mayBePlaceholder ? matchAt(SIZED_PLACEHOLDER, text, column) : null;
    const unknown = sized ?? matchAt(UNKNOWN_BYTE, text, column);
    const unknownSize = sized ? Number(sized[1] ?? sized[2]) : (unknown?.[0].length ?? 0) / 2;
    const found = digits && digits.length % 2 === 0 ? group : unknownSize <= MOST_BYTES ? unknown : null;
    const mayBeTypo =
      !found &&
      !isTime &&
      (pieces.length > 0 ? gap === ' ' && pieces.at(-1)?.width === 2 : LEADS_BYTES.test(text.slice(column)));
    const typo = mayBeTypo ? typoAt(matchAt(AMONG_BYTES, text, column)?.[0] ?? '', line, column) : undefined;
    if (typo) {
      pieces.push({ ...typo, digits: '', isApart });
      end = column + typo.width;
      continue;
    }
    if (!found) {
      const isAbridged = mayBePlaceholder && matchAt(ELLIPSIS, text, column) !== null;
      return {
        line,
        text,
        from: marker ? (marker[1] ? 'client' : 'server') : undefined,
        pieces,
        end: column,
        isAbridged,
      };
    }
    const isUnknown = found === unknown;
    const bytes = isUnknown ? Buffer.alloc(unknownSize) : Buffer.from(digits, 'hex');
    pieces.push({ line, column, width: found[0].length, bytes, isUnknown, digits: isUnknown ? '' : digits, isApart });
    end = column + found[0].length;
  }
}

const isWordLike = ({ digits }: Piece): boolean => /^[A-Fa-f][a-f]+$/.test(digits);
const hasWords = ({ text, end, isAbridged }: Scanned): boolean => !isAbridged && /^[^\s#;/|]/.test(text.slice(end));

/** Whether a line is bytes, and not prose that begins with "a face" or "12 bytes". */
function isBytes(scanned: Scanned, isFirst: boolean): boolean {
  const { pieces, text, end, isAbridged } = scanned;
  const last = pieces.at(-1);
  if (!last) return isAbridged && !isFirst && /^\s*(?:[.…<]|\[[^\]]*\](?![(:]))/.test(text);
  if (!hasWords(scanned))
    return !isFirst || !pieces.every((piece) => isWordLike(piece) || piece.isUnknown) || pieces.length > 3;
  const isSetOff = /\s\s$|\t$/.test(text.slice(0, end)) || pieces.some(({ isApart }) => isApart);
  const isAnnotation = /^(?:["'(<←-]|[\w. ]{1,30}=)/.test(text.slice(end));
  const hasSlip = !isFirst && /^\w{1,3}(?:\s+[0-9a-f]{2})+\s*$/i.test(text.slice(end));
  return isSetOff || hasSlip || pieces.length > 2 || (isAnnotation && (!isFirst || pieces.length > 1));
}

/** A comment can begin with something that reads as hex, such as "10 items" or "face value". */
function toRow(scanned: Scanned, commentColumns: ReadonlySet<number>, doubts: Doubt[]): Row {
  const { line, text, pieces, isAbridged } = scanned;
  const doubt = (column: number, width: number, severity: Doubt['severity'], why: string): number =>
    doubts.push({ line, column, width, severity, text: why });
  const last = pieces.at(-1);
  const runsIntoWords = last !== undefined && hasWords(scanned) && scanned.end - last.column - last.width <= 1;
  const apart = pieces.findLastIndex(({ isApart }) => isApart);
  const isUnlike = (index: number): boolean =>
    pieces.slice(0, index).every(({ width }) => width === 2) && pieces[index]?.width !== 2;
  const slip = runsIntoWords && NEAR_HEX.exec(text.slice(scanned.end));
  const isSlip = slip && /\d|^[a-f]+\b/i.test(slip[0].slice(0, 3)) && (apart < 0 || pieces.length - apart > 1);

  let count = pieces.findIndex(({ isApart, column }) => isApart && commentColumns.has(column));
  if (
    count < 0 &&
    apart > 0 &&
    ((runsIntoWords && !isSlip) || (apart === pieces.length - 1 && isUnlike(apart) && apart > 1))
  )
    count = apart;
  if (count < 0 && runsIntoWords && isWordLike(last) && pieces.length > 1 && !isSlip) {
    if (isUnlike(pieces.length - 1)) count = pieces.length - 1;
    else
      doubt(
        last.column,
        last.width,
        'warning',
        `"${last.digits}" is read as a byte, but may be a word; set the comment off with # or two blanks`,
      );
  }
  const word = /^\S*/.exec(text.slice(scanned.end))?.[0] ?? '';
  if (count < 0 && (isSlip || (runsIntoWords && /^(?:0x)?[0-9a-f]{5,}$/i.test(word) && /\d/.test(word))))
    doubt(scanned.end, word.length, 'error', `"${word}" is not a whole number of hex bytes`);
  // Right behind a length, a quoted text is the content.
  const [, content] = (count < 0 && runsIntoWords && /^"([^"\\]+)"\s*$/.exec(text.slice(scanned.end))) || [];
  if (
    content &&
    pieces.slice(-4).some(({ bytes }) => bytes.at(-1) === Buffer.byteLength(content)) &&
    pieces.length >= 4
  )
    return { line, tokens: [...pieces, ...stringTokens(content, line, scanned.end + 1)] };
  const comment = text.slice(pieces[count]?.column ?? scanned.end).replace(/^(?:[#;|]+|\/\/|\/\*|<?-+|←)\s*/, '');
  return { line, tokens: count < 0 ? pieces : pieces.slice(0, count), comment, isAbridged: count < 0 && isAbridged };
}

/** `isTaken` says whether another notation claims a line. */
export function readPlain(
  lines: readonly string[],
  start: number,
  isTaken: (index: number) => boolean,
): Found | undefined {
  const scanned: Scanned[] = [];
  let next = start;
  for (; next < lines.length; next++) {
    if (lines[next] === BRIDGE && next > start) continue;
    const one = scan(lines[next] as string, next + 1);
    const turns = next > start && one.from !== undefined && one.from !== scanned[0]?.from;
    if (turns || !isBytes(one, next === start) || (next > start && one.text.includes(':') && isTaken(next))) break;
    scanned.push(one);
  }
  if (scanned.length === 0) return undefined;
  const commentColumns = new Set(
    scanned.filter((one) => hasWords(one) && /\s\s$/.test(one.text.slice(0, one.end))).map(({ end }) => end),
  );
  const doubts: Doubt[] = [];
  const rows = scanned.map((one) => toRow(one, commentColumns, doubts));
  const digits = scanned.flatMap(({ pieces }) => pieces.map((piece) => piece.digits));
  const mayBeNumbers = digits.every((group) => /^(?:[1-9]\d*)?$/.test(group));
  const mayBeAnId = digits.length <= 5 && digits.some((group) => group.length > 4);
  const mayBeConstants =
    rows.every(({ tokens }) => tokens.length === 1 && tokens[0]?.width === rows[0]?.tokens[0]?.width) &&
    digits.every(({ length }) => length <= 8);
  const isTentative = mayBeNumbers || mayBeAnId || mayBeConstants;
  return { block: { rows, doubts, from: scanned[0]?.from, isTentative }, next };
}
