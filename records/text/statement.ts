import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import type { Alteration } from '../../dissectors/engine/message.ts';
import { murmur3 } from '../../dissectors/engine/murmur3.ts';
import { sqlTokens } from '../../dissectors/engine/sql-tokens.ts';

/** Beyond this a statement is not read. */
const LONGEST_READ = 65_536;
/** What is kept of a longer shape. The tables and conditions are near its end. */
const KEPT = { whole: 4096, start: 1024, end: 3000 } as const;
/** A list of columns that is longer than this is shown by its start. */
const COLUMNS = { longest: 80, shown: 24 } as const;
/** A number that is no part of a name, with its sign and any suffix. */
const NUMBER = /(?<![\w.$\]])-?\d[\w.]*(?:[+-]\d+)?/g;
const LIST = /\(\?(?: ?, ?\?)+\)/g;
const ROWS = /\(\?\)(?: ?, ?\(\?\))+/g;

const DEFINING_KEYWORDS = ['CREATE', 'ALTER', 'DROP'];
const BEFORE_TABLES = ['FROM', 'JOIN', 'INTO', 'UPDATE', 'TABLE', 'ON'];

/** What all runs of a statement share. */
export interface Statement {
  /** Its literals, and lists of them, are `?`, and its comments are gone. */
  readonly text: string;
  readonly alters: Alteration | undefined;
  /** A quote is never closed, so what stands outside the quotes may be meant as a literal. */
  readonly hasOpenQuote: boolean;
}

const recent = new BoundedMap<string, Statement>(4096, (_, text) => text.length);

export function statementOf(statement: string): Statement {
  const text = statement.length > LONGEST_READ ? `${Buffer.from(statement.slice(0, LONGEST_READ))}…` : statement;
  let folded = recent.get(text);
  if (folded === undefined) {
    const [withoutLiterals, hasOpenQuote] = bare(text);
    const shared = withoutLiterals.replace(/\s+/g, ' ').trim().replace(LIST, '(?)').replace(ROWS, '(?)');
    folded = { text: abridged(shared), alters: alterationBy(shared), hasOpenQuote };
    recent.set(text, folded);
  }
  return folded;
}

/** The hash tells apart shapes that differ only in what is left out. */
function abridged(shape: string): string {
  if (shape.length <= KEPT.whole) return shape;
  const bytes = Buffer.from(shape);
  const hash = (murmur3(bytes, 0, bytes.length, 0) >>> 0).toString(16);
  // A copy, since a slice keeps all of its original alive.
  return `${Buffer.from(`${shape.slice(0, KEPT.start)}…/* ${hash} */…${shape.slice(-KEPT.end)}`)}`;
}

/** What only this abridged shape holds. Undefined for one that is whole. */
export const markOf = (shape: string): string | undefined => /…\/\* \w+ \*\/…/.exec(shape)?.[0];

/** Up to where a shape was abridged. Behind that, nobody knows what is in quotes. */
export function unbrokenStartOf(shape: string): string {
  const mark = markOf(shape);
  return mark ? shape.slice(0, shape.indexOf(mark) + 1) : shape;
}

/** For a line of text. A mapper lists every column, which leaves no room for the tables and conditions. */
export function withFewColumns(shape: string): string {
  if (shape.length <= COLUMNS.longest || !/^select /i.test(shape)) return shape;
  const from = shape.search(/ from /i);
  return from > COLUMNS.longest ? `${shape.slice(0, COLUMNS.shown)}…${shape.slice(from)}` : shape;
}

function alterationBy(sql: string): Alteration | undefined {
  const words = [...sqlTokens(sql)].map(({ kind, text }) => (kind === 'word' ? text : ''));
  const [first = ''] = words;
  if (DEFINING_KEYWORDS.includes(first)) return 'schema';
  return first === 'TRUNCATE' || (first === 'DELETE' && !words.includes('WHERE')) ? 'clear' : undefined;
}

/** The names that stand where a table's does, in capitals and without their schema. */
export function tablesIn(sql: string): string[] {
  const tokens = [...sqlTokens(sql)];
  return tokens.flatMap(({ kind, text }, index) => {
    if (kind !== 'word' || !BEFORE_TABLES.includes(text)) return [];
    const table = tokens[index + (tokens[index + 2]?.text === '.' ? 3 : 1)];
    return table?.kind === 'word' || table?.kind === 'name' ? sql.slice(table.start, table.end).toUpperCase() : [];
  });
}

function bare(sql: string): [text: string, hasOpenQuote: boolean] {
  let result = '';
  let copied = 0;
  for (const { kind, text, start, end } of sqlTokens(sql)) {
    if (kind !== 'string' && kind !== 'name' && kind !== 'comment') continue;
    const opening = start - (kind === 'comment' ? 2 : text.length);
    result += sql.slice(copied, opening).replace(NUMBER, '?');
    copied = end + text.length;
    if (kind === 'name') result += sql.slice(opening, copied);
    else result += kind === 'string' ? '?' : ' ';
  }
  return [result + sql.slice(copied).replace(NUMBER, '?'), copied > sql.length];
}
