/** Cuts SQL into tokens, in linear time. Any text gives tokens, even one that is cut short or is no SQL. */

/** A `word` is a keyword or a bare name, a `name` is in quotes, and a `marker` stands for an argument. */
type TokenKind = 'word' | 'name' | 'string' | 'number' | 'marker' | 'symbol' | 'comment';

export interface Token {
  readonly kind: TokenKind;
  /** A word in capitals, a symbol as it is, or the delimiter that closes a name, string or comment. */
  readonly text: string;
  /** Without delimiters, and without a string's prefix. */
  readonly start: number;
  readonly end: number;
}

/** What other databases allow, but not those of Ignite and Hazelcast. */
export interface Dialect {
  readonly hasBackslashEscapes?: boolean;
  readonly hasNestedComments?: boolean;
}

/** With a no-break space and a byte order mark in UTF-8 read as Latin-1, and the `[*]` that marks a syntax error. */
const SPACE = /\s+|\xc2\xa0|\xef\xbb\xbf|\[\*\]/y;
const OPENING = /(?:[bnex]|u&|_\w{1,16})?'|(?:u&)?"|`|\$\$|\/\*|--|\/\//iy;
const PLAIN: readonly (readonly [TokenKind, RegExp])[] = [
  ['number', /0x[\da-f]+|(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?/iy],
  ['marker', /\?\d*|\$\d+|(?<![:\w'"]):\w+/y],
  ['word', /(?:[\w$]|(?!\xc2\xa0)[\x80-\uffff]){1,1024}/y],
  ['symbol', /<=>|[<>!=:]=|<>|=>|\|\||::|./sy],
];
const LINE = /[^\r\n]*/y;

export function* sqlTokens(sql: string, dialect: Dialect = {}): Generator<Token, void> {
  for (let at = 0; at < sql.length; ) {
    const spaceEnd = matchEnd(SPACE, sql, at);
    if (spaceEnd > at) {
      at = spaceEnd;
      continue;
    }
    const start = matchEnd(OPENING, sql, at);
    const token = start > at ? delimited(sql, sql.slice(at, start), start, dialect) : plain(sql, at);
    yield token;
    at = token.end + (start > at ? token.text.length : 0);
  }
}

function plain(sql: string, start: number): Token {
  for (const [kind, pattern] of PLAIN) {
    const end = matchEnd(pattern, sql, start);
    if (end > start) return { kind, text: sql.slice(start, end).toUpperCase(), start, end };
  }
  throw new Error('any character is a symbol');
}

function delimited(sql: string, opening: string, start: number, dialect: Dialect): Token {
  if (opening === '--' || opening === '//')
    return { kind: 'comment', text: '', start, end: matchEnd(LINE, sql, start) };
  if (opening === '/*') return { kind: 'comment', text: '*/', start, end: commentEnd(sql, start, dialect) };
  if (opening === '$$') {
    const end = sql.indexOf(opening, start);
    return { kind: 'string', text: opening, start, end: end < 0 ? sql.length : end };
  }
  const quote = opening.slice(-1);
  const hasEscapes = dialect.hasBackslashEscapes === true || opening.toUpperCase() === "E'";
  const end = closingQuote(sql, start, quote, hasEscapes);
  return { kind: quote === "'" ? 'string' : 'name', text: quote, start, end };
}

function commentEnd(sql: string, start: number, { hasNestedComments }: Dialect): number {
  const delimiters = hasNestedComments ? /\*\/|\/\*/g : /\*\//g;
  delimiters.lastIndex = start;
  for (let depth = 1, found = delimiters.exec(sql); found; found = delimiters.exec(sql)) {
    depth += found[0] === '/*' ? 1 : -1;
    if (depth === 0) return found.index;
  }
  return sql.length;
}

/** A doubled quote is part of the literal. The end of the text stands for "not found". */
export function closingQuote(text: string, from: number, quote: string, hasBackslashEscapes: boolean): number {
  let end = from;
  while (end < text.length) {
    if (!text.startsWith(quote, end)) end += hasBackslashEscapes && text[end] === '\\' ? 2 : 1;
    else if (text.startsWith(quote, end + quote.length)) end += 2 * quote.length;
    else return end;
  }
  return text.length;
}

function matchEnd(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : at;
}
