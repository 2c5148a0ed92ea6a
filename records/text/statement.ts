import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import { sqlTokens } from '../../dissectors/engine/sql-tokens.ts';

const LONGEST_STATEMENT = 4096;
/** A number that is no part of a name, with its sign and any suffix. */
const NUMBER = /(?<![\w.$\]])-?\d[\w.]*(?:[+-]\d+)?/g;
const LIST = /\(\?(?: ?, ?\?)+\)/g;
const ROWS = /\(\?\)(?: ?, ?\(\?\))+/g;

const DEFINING_KEYWORDS = ['CREATE', 'ALTER', 'DROP'];

/** What all runs of a statement share. */
export interface Statement {
  /** Its literals, and lists of them, are `?`, and its comments are gone. */
  readonly text: string;
  readonly definesSchema: boolean;
}

const recent = new BoundedMap<string, Statement>(1024, (_, text) => text.length);

export function statementOf(statement: string): Statement {
  const text =
    statement.length > LONGEST_STATEMENT ? `${Buffer.from(statement.slice(0, LONGEST_STATEMENT))}…` : statement;
  let folded = recent.get(text);
  if (folded === undefined) {
    const shared = bare(text).replace(/\s+/g, ' ').trim().replace(LIST, '(?)').replace(ROWS, '(?)');
    const [first] = sqlTokens(shared);
    folded = { text: shared, definesSchema: first?.kind === 'word' && DEFINING_KEYWORDS.includes(first.text) };
    recent.set(text, folded);
  }
  return folded;
}

function bare(sql: string): string {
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
  return result + sql.slice(copied).replace(NUMBER, '?');
}
