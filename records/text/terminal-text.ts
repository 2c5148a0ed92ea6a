import { eastAsianWidth } from 'get-east-asian-width';
import { lazyImport } from '../lazy-import.ts';

const stringWidth = lazyImport<typeof import('string-width')>('string-width');

const NOT_PLAIN = /[^ -~]/;
/** Controls, invisible formatting (but for the joiner inside emoji), line separators and lone surrogates. */
const UNPRINTABLE = /(?!\u200d)[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;
const SHORT_ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
/** Our own marks, which need no look-up of their width. */
const NOT_NARROW = /[^ -~µ…·→←↔─-▟]/;

/**
 * Anything but common characters that never combine with their neighbours. Text without such is measured
 * without string-width, which takes longer to load than all of gridtap.
 */
const MAY_COMBINE =
  /[^ -~\xa0-\xac\xae-\u02ff\u0370-\u0482\u048a-\u052f\u2010-\u2027\u20a0-\u20cf\u2100-\u2bff\u3000-\u3029\u3041-\u3096\u30a0-\u30ff\u3400-\u9fff\uac00-\ud7a3\uff01-\uff9d\ufffd\u{1f300}-\u{1f3fa}\u{1f400}-\u{1faff}]/u;

function escapeCharacter(character: string): string {
  const code = character.codePointAt(0) as number;
  const hex = code.toString(16);
  return SHORT_ESCAPES[character] ?? (code <= 0xff ? `\\x${hex.padStart(2, '0')}` : `\\u{${hex}}`);
}

/** Text from the wire, made safe for a terminal. */
export function printable(text: string): string {
  if (!NOT_PLAIN.test(text)) return text;
  // A replacement first lists all its matches, which for a long text can take many times its size.
  return piecesOf(text, 2 ** 16)
    .map((piece) => piece.replace(UNPRINTABLE, escapeCharacter))
    .join('');
}

/** Cuts a text about every `length` code units, but never inside a character. */
export function piecesOf(text: string, length: number): string[] {
  const pieces: string[] = [];
  for (let at = 0; at < text.length; ) {
    const end = at + length + Number((text.codePointAt(at + length - 1) ?? 0) > 0xffff);
    pieces.push(text.slice(at, end));
    at = end;
  }
  return pieces;
}

/** Terminal columns. */
export function widthOf(text: string): number {
  if (!NOT_NARROW.test(text)) return text.length;
  if (MAY_COMBINE.test(text)) return stringWidth().default(text);
  let width = 0;
  for (const character of text) width += eastAsianWidth(character.codePointAt(0) as number);
  return width;
}

let segmenter: Intl.Segmenter | undefined;

/** What a reader takes for single characters. */
export function graphemes(text: string): Iterable<string> {
  if (!MAY_COMBINE.test(text)) return text;
  segmenter ??= new Intl.Segmenter();
  return Array.from(segmenter.segment(text), ({ segment }) => segment);
}

/** Printable text of at most `width` columns, ending in an ellipsis if some was cut off. */
export function clip(text: string, width: number): string {
  if (text.length <= width && !NOT_PLAIN.test(text)) return text;
  // No sane character takes more than 16 code units.
  const head = text.slice(0, 16 * width + 1);
  const safe = printable(head);
  if (!NOT_NARROW.test(safe)) return safe.length <= width ? safe : `${safe.slice(0, Math.max(0, width - 1))}…`;
  if (head.length === text.length && safe.length <= 16 * width && widthOf(safe) <= width) return safe;
  let kept = '';
  let used = 0;
  for (const grapheme of graphemes(safe.slice(0, 16 * width))) {
    used += widthOf(grapheme);
    if (used >= width) break;
    kept += grapheme;
  }
  return `${kept}…`;
}

const SPACES = Array.from({ length: 64 }, (_, count) => ' '.repeat(count));

export function spaces(count: number): string {
  return count <= 0 ? '' : (SPACES[count] ?? ' '.repeat(count));
}

export function padEnd(text: string, width: number): string {
  return text + spaces(width - widthOf(text));
}

export function padStart(text: string, width: number): string {
  return spaces(width - widthOf(text)) + text;
}

/** Breaks printable text at spaces. A word that is longer than a line is left whole. */
export function wrap(text: string, width: number): string[] {
  const lines = [''];
  for (const word of text.split(' ')) {
    const line = lines.pop() as string;
    if (line && widthOf(line) + 1 + widthOf(word) > width) lines.push(line, word);
    else lines.push(line ? `${line} ${word}` : word);
  }
  return lines;
}
