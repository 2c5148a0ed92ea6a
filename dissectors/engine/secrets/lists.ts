/** Just enough of the syntax of SQL and JSON to tell where a list's items and literals lie. */

export type Span = [start: number, end: number];

export interface List {
  /** For each item, the contents of its quoted literals, its numbers and its parameter markers, at any depth. */
  readonly items: readonly (readonly Span[])[];
  /** Behind the closing bracket, or the end of a text that was cut short. */
  readonly end: number;
}

/** Reads the list whose bracket opens at `open`. It gives up at `mostLiterals`, and takes all the rest for one. */
export function readList(text: string, open: number, mostLiterals: number): List {
  const tokens = /[()[\]{},'"]|(?<![\w.])(?:\d[\d.]{0,64}|[$:]\w{1,64}|\?)/g;
  let literals: Span[] = [];
  const items = [literals];
  let depth = 0;
  tokens.lastIndex = open;
  for (let token = tokens.exec(text), count = 0; token; token = tokens.exec(text)) {
    const [word] = token;
    if (++count > mostLiterals) {
      for (const item of items) item.push([token.index, text.length]);
      break;
    }
    if ('([{'.includes(word)) depth++;
    else if (')]}'.includes(word)) {
      if (--depth === 0) return { items, end: tokens.lastIndex };
    } else if (word === ',') {
      if (depth > 1) continue;
      literals = [];
      items.push(literals);
    } else if (word === "'" || word === '"') {
      const end = closingQuote(text, tokens.lastIndex, word, word === '"');
      literals.push([tokens.lastIndex, end]);
      tokens.lastIndex = end + 1;
    } else literals.push([token.index, tokens.lastIndex]);
  }
  return { items, end: text.length };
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
