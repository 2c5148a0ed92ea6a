import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';

const LONGEST_STATEMENT = 4096;
/** A quoted name, a string, or a number that is no part of a name. */
const NAME_OR_LITERAL = /"[^"]*"|'(?:[^']|'')*'?|(?<![\w.$\]])-?\d[\w.]*(?:[+-]\d+)?/g;
const LIST = /\(\?(?: ?, ?\?)+\)/g;
const ROWS = /\(\?\)(?: ?, ?\(\?\))+/g;

const recent = new BoundedMap<string, string>(1024, (_, text) => text.length);

/** The text that all runs of a statement share: its literals, and lists of them, become `?`. */
export function foldLiterals(statement: string): string {
  const text =
    statement.length > LONGEST_STATEMENT ? `${Buffer.from(statement.slice(0, LONGEST_STATEMENT))}…` : statement;
  let folded = recent.get(text);
  if (folded === undefined) {
    const bare = text.replace(NAME_OR_LITERAL, (found) => (found.startsWith('"') ? found : '?'));
    folded = bare.replace(/\s+/g, ' ').trim().replace(LIST, '(?)').replace(ROWS, '(?)');
    recent.set(text, folded);
  }
  return folded;
}
