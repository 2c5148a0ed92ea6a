import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import type { Alteration } from '../../dissectors/engine/message.ts';
import { sqlTokens } from '../../dissectors/engine/sql-tokens.ts';

const LONGEST_STATEMENT = 4096;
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

const recent = new BoundedMap<string, Statement>(1024, (_, text) => text.length);

export function statementOf(statement: string): Statement {
  const text =
    statement.length > LONGEST_STATEMENT ? `${Buffer.from(statement.slice(0, LONGEST_STATEMENT))}…` : statement;
  let folded = recent.get(text);
  if (folded === undefined) {
    const [withoutLiterals, hasOpenQuote] = bare(text);
    const shared = withoutLiterals.replace(/\s+/g, ' ').trim().replace(LIST, '(?)').replace(ROWS, '(?)');
    folded = { text: shared, alters: alterationBy(shared), hasOpenQuote };
    recent.set(text, folded);
  }
  return folded;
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
