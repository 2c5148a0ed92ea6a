import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import { sqlTokens } from '../../dissectors/engine/sql-tokens.ts';

const LONGEST_STATEMENT = 4096;
/** A number that is no part of a name, with its sign and any suffix. */
const NUMBER = /(?<![\w.$\]])-?\d[\w.]*(?:[+-]\d+)?/g;
const LIST = /\(\?(?: ?, ?\?)+\)/g;
const ROWS = /\(\?\)(?: ?, ?\(\?\))+/g;

const recent = new BoundedMap<string, string>(1024, (_, text) => text.length);

/** The text that all runs of a statement share: its literals, and lists of them, become `?`, and its comments go. */
export function foldLiterals(statement: string): string {
  const text =
    statement.length > LONGEST_STATEMENT ? `${Buffer.from(statement.slice(0, LONGEST_STATEMENT))}…` : statement;
  let folded = recent.get(text);
  if (folded === undefined) {
    folded = bare(text).replace(/\s+/g, ' ').trim().replace(LIST, '(?)').replace(ROWS, '(?)');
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
