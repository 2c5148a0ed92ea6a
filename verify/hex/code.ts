/** Bytes in source code: arrays of numbers, and strings with escapes. */

import type { Doubt, Found, Row, Token } from './block.ts';

const ELEMENT = String.raw`(?:\(\s*(?:byte|u?int8_t|(?:unsigned )?char)\s*\)\s*)?(-?\s?(?:0x[0-9a-f]+|[0-9a-f]{1,4})|'(?:[^'\\]|\\[^']{1,3}|\\')')(?:_?u8|u|\.toByte\(\))?(?![\w.'])`;
const NEXT_ELEMENT = new RegExp(String.raw`(?:[\s,]|/\*(?:(?!\*/).)*\*/)*${ELEMENT}`, 'iy');
/** Up to the bracket behind which the numbers begin, or the line ends. */
const OPENING = new RegExp(
  String.raw`^.{0,200}(?:[{[]|(?:\bof|ArrayOf|fromValues)\(|<Buffer)(?=\s*(?:(?://|#|/\*).*)?$|\s*${ELEMENT}(?:\s*,|\s+[\w-]))`,
  'i',
);
const CLOSING = /^[\s,]*(?:\/\*.*?\*\/\s*)?[}\])>]/;
/** The program adds more to the array. */
const CONTINUED = /^[\s,]*[}\])]+\s*(?:\+|,.*\.\.\.\)|\.concat\b)/;
const ONLY_COMMENT = /^[\s,]*(?:(?:\/\/|#|\/\*)\s*(.*?)\s*(?:\*\/)?\s*)?$/;
const STRING = /(?<![\w\\])(?:b|u8)?(["'])((?:[^\\]|\\.)*?)\1/g;
const IN_STRING = /\\x([0-9a-f]{2})|\\u00([0-9a-f]{2})|\\([0-3][0-7]{0,2}|[4-7][0-7]?)|\\(.)|./giu;
const CONTROLS: Readonly<Record<string, number>> = { a: 7, b: 8, e: 27, t: 9, n: 10, v: 11, f: 12, r: 13 };
const HAS_ESCAPE = /\\x[0-9a-f]{2}|\\[0-3][0-7]{2}|\\0.*\\[0-7]|\\[1-7].*\\0|\\u000/i;

export function stringTokens(content: string, line: number, start: number): Token[] {
  return [...content.matchAll(IN_STRING)].map(({ 0: all, 1: hex, 2: wide, 3: octal, 4: letter, index }) => {
    const code =
      hex || wide ? Number.parseInt(hex ?? wide ?? '', 16) : octal ? Number.parseInt(octal, 8) : CONTROLS[letter ?? ''];
    return {
      line,
      column: start + index,
      width: all.length,
      bytes: code === undefined ? Buffer.from(letter ?? all) : Buffer.of(code),
    };
  });
}

function hexStringTokens(content: string, line: number, start: number): Token[] {
  return [...content.matchAll(/(?:[0-9a-f]{2})+/gi)].map(({ 0: digits, index }) => ({
    line,
    column: start + index,
    width: digits.length,
    bytes: Buffer.from(digits, 'hex'),
  }));
}

/** `kind` is that of the lines before, if this one may continue them. */
function stringRow(
  text: string,
  line: number,
  kind?: 'escapes' | 'hex',
): { row: Row; kind: 'escapes' | 'hex' } | undefined {
  const strings = /["']/.test(text) ? [...text.replace(/\s(?:#|\/\/)\s[^\\]*$/, '').matchAll(STRING)] : [];
  const startOf = (found: RegExpExecArray): number => found.index + found[0].length - (found[2]?.length ?? 0) - 1;
  const comment = /\s(?:#|\/\/)\s*([^\\]*)$/.exec(text)?.[1];
  const beginsWithString = /^\s*\+?\s*b?["']/.test(text);
  const isHex = (content = ''): boolean =>
    /^(?:\s*[0-9a-f]{2})+\s*$/i.test(content) &&
    (kind === 'hex' || content.length >= 10 || (beginsWithString && strings.length === 1 && comment !== undefined));
  if (
    kind !== 'hex' &&
    (strings.some((found) => HAS_ESCAPE.test(found[2] ?? '')) || (kind && beginsWithString && strings.length > 0))
  ) {
    const relevant = strings.filter((found) => !/^(?:latin1|binary)$/.test(found[2] ?? ''));
    return {
      kind: 'escapes',
      row: { line, comment, tokens: relevant.flatMap((found) => stringTokens(found[2] ?? '', line, startOf(found))) },
    };
  }
  const hex = kind === 'escapes' || (kind && !beginsWithString) ? [] : strings.filter((found) => isHex(found[2]));
  if (hex.length > 0)
    return {
      kind: 'hex',
      row: { line, comment, tokens: hex.flatMap((found) => hexStringTokens(found[2] ?? '', line, startOf(found))) },
    };
  const bare = kind !== 'hex' && strings.length === 0 && /^(\s*)(\\x[0-9a-f]{2}.*?)\s*$/i.exec(text);
  return bare
    ? { kind: 'escapes', row: { line, tokens: stringTokens(bare[2] ?? '', line, bare[1]?.length ?? 0) } }
    : undefined;
}

export function readStrings(lines: readonly string[], start: number): Found | undefined {
  const first = stringRow(lines[start] as string, start + 1);
  if (!first) return undefined;
  const rows = [first.row];
  let next = start + 1;
  for (; next < lines.length && /^\s*\+?\s*(?:b?["']|\\x)/.test(lines[next] as string); next++) {
    const more = stringRow(lines[next] as string, next + 1, first.kind);
    if (!more) break;
    rows.push(more.row);
  }
  return { block: { rows, doubts: [], isTentative: first.kind === 'hex', isCode: true }, next };
}

interface Element {
  readonly text: string;
  readonly line: number;
  readonly column: number;
}

export function readArray(lines: readonly string[], start: number): Found | undefined {
  const opening = OPENING.exec(lines[start] as string)?.[0];
  // Without brackets, only numbers that cannot be hex bytes show that this is an array.
  const isBare =
    !opening &&
    /^\s*(?:\(byte\)|-?\d{1,3}\s*,)/.test(lines[start] as string) &&
    /(?:^|[\s,])(?:-\d|\d(?:\d\d)?\s*(?:,|$))|\(byte\)/.test(lines[start] as string);
  if (!opening && !isBare) return undefined;
  const found: { line: number; elements: Element[]; comment: string | undefined }[] = [];
  let next = start;
  let isAbridged = false;
  for (let isOpen = true; isOpen && next < lines.length; next++) {
    const text = lines[next] as string;
    const elements: Element[] = [];
    let end = next === start ? (opening?.length ?? 0) : 0;
    for (NEXT_ELEMENT.lastIndex = end; ; end = NEXT_ELEMENT.lastIndex) {
      const [all, number] = NEXT_ELEMENT.exec(text) ?? [];
      if (!all || !number) break;
      elements.push({ text: number, line: next + 1, column: end + all.lastIndexOf(number) });
    }
    const rest = text.slice(end);
    isOpen = !CLOSING.test(rest);
    isAbridged = CONTINUED.test(rest);
    if (isOpen && (!ONLY_COMMENT.test(rest) || (isBare && elements.length === 0))) break;
    if (elements.length > 0)
      found.push({ line: next + 1, elements, comment: /(?:\/\/|#|\/\*)\s*(.*?)\s*(?:\*\/)?\s*$/.exec(rest)?.[1] });
  }
  const all = found.flatMap(({ elements }) => elements);
  if (all.length < 2) return undefined;

  const bare = all.filter(({ text }) => !/^-?\s?0x|^'/i.test(text));
  const areHex =
    bare.every(({ text }) => text.length === 2 && text[0] !== '-') && bare.some(({ text }) => /^0|[a-f]/i.test(text));
  const doubts: Doubt[] = [];
  if (bare[0] && bare.length === all.length && bare.every(({ text }) => /^[1-9]\d$/.test(text)))
    doubts.push({
      ...bare[0],
      width: 2,
      severity: 'warning',
      text: 'these numbers are read as decimal, but could be hex; write 0x before hex',
    });
  const tokenOf = ({ text, line, column }: Element): Token => {
    if (text.startsWith("'"))
      return {
        line,
        column,
        width: text.length,
        bytes: Buffer.concat(stringTokens(text.slice(1, -1), line, column).map(({ bytes }) => bytes)),
      };
    const magnitude = text.replace(/^-\s?/, '');
    const value =
      (text[0] === '-' ? -1 : 1) *
      Number(areHex && !/^0x/i.test(magnitude) ? `0x${magnitude}` : magnitude.replace(/^0(?=[0-7]+$)/, '0o'));
    if (!(value >= -128 && value <= 255))
      doubts.push({ line, column, width: text.length, severity: 'error', text: `${text} is not a byte` });
    return { line, column, width: text.length, bytes: Buffer.of(value) };
  };
  const rows = found.map(({ line, elements, comment }, index) => ({
    line,
    comment,
    tokens: elements.map(tokenOf),
    isAbridged: isAbridged && index === found.length - 1,
  }));
  return { block: { rows, doubts, isTentative: bare.length === all.length && !areHex, isCode: !isBare }, next };
}
