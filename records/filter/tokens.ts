import { FilterError } from './filter-error.ts';

export interface Token {
  readonly type: 'word' | 'string' | 'symbol' | 'end';
  /** For a string, its content. */
  readonly text: string;
  readonly position: number;
  readonly length: number;
}

const SYMBOL = /==|!=|<=|>=|&&|\|\||[<>!~(){},]/y;
const WORD = /[^\s"'=!<>&|~(){},]+/y;
const ESCAPE = /\\(?:x([0-9a-f]{2})|u([0-9a-f]{4})|(["'\\nrt]))/gi;
const CONTROLS: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };
const DOUBLED: Readonly<Record<string, string>> = { '=': '==', '&': '&&', '|': '||' };

export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  for (let position = 0; position < source.length; ) {
    const token = /\s/.test(source[position] as string) ? undefined : tokenAt(source, position);
    if (token) tokens.push(token);
    position += token?.length ?? 1;
  }
  return [...tokens, { type: 'end', text: '', position: source.length, length: 1 }];
}

function tokenAt(source: string, position: number): Token {
  const opening = /^r?["']/.exec(source.slice(position, position + 2))?.[0];
  if (opening) return stringAt(source, position, opening);
  for (const [type, pattern] of [
    ['symbol', SYMBOL],
    ['word', WORD],
  ] as const) {
    pattern.lastIndex = position;
    const text = pattern.exec(source)?.[0];
    if (text) return { type, text, position, length: text.length };
  }
  const lone = source[position] as string;
  throw new FilterError(`"${lone}" is not an operator; did you mean "${DOUBLED[lone]}"?`, position);
}

/** An unknown escape keeps its backslash, so that patterns such as "\d+" need no doubling. */
function stringAt(source: string, position: number, opening: string): Token {
  let end = position + opening.length;
  while (end < source.length && source[end] !== opening.at(-1)) end += source[end] === '\\' ? 2 : 1;
  if (end >= source.length)
    throw new FilterError('this string has no closing quote', position, source.length - position);
  const raw = source.slice(position + opening.length, end);
  const resolve = (all: string, byte?: string, unit?: string, single?: string): string => {
    if (single === undefined) return String.fromCharCode(Number.parseInt(byte ?? unit ?? '', 16));
    return /[NRT]/.test(single) ? all : (CONTROLS[single] ?? single);
  };
  const text = opening.startsWith('r') ? raw : raw.replace(ESCAPE, resolve);
  return { type: 'string', text, position, length: end + 1 - position };
}

/** What a terminal does not show, or a copy from it does not keep. */
const INVISIBLE = /(?! )[\p{Cc}\p{Cf}\p{Cs}\p{Z}\p{Default_Ignorable_Code_Point}]/gu;

/** The literal for a text, as the tokenizer reads it back. */
export function quote(text: string): string {
  const code = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `"${text.replace(/["\\]/g, '\\$&').replace(INVISIBLE, (character) => character.split('').map(code).join(''))}"`;
}
