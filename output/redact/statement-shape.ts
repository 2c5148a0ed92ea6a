import { sqlTokens, type Token } from '../../dissectors/engine/sql-tokens.ts';
import { statementOf, unbrokenStartOf } from '../../records/text/statement.ts';

const words = (text: string): ReadonlySet<string> => new Set(text.split(' '));

const VERBS = words(
  'SELECT INSERT UPDATE DELETE MERGE UPSERT SINK WITH CREATE ALTER DROP TRUNCATE EXPLAIN SHOW BEGIN START COMMIT ROLLBACK ANALYZE',
);
const COMPARISONS = words('= == != <> < > <= >= LIKE ILIKE REGEX IN BETWEEN');
const CONNECTIVES = words('AND OR NOT IS NULL');
const SYMBOLS = words('( ) [ ] { } , . ; : * + - / % ! || :: => := <=>');
const LITERAL_WORDS = words('TRUE FALSE');
/** What is left of `'O'Brien'` in a statement whose literals are folded already. `X'00'` leaves its prefix. */
const BROKEN_LITERAL = /\?\p{L}|(?:\p{L}\p{L}|(?![bnex])\p{L})\?/iu;

/** A statement with `?` for all that may be data, or undefined if its literals cannot be told from the rest. */
export function shapeOf(whole: string): string | undefined {
  const statement = unbrokenStartOf(whole);
  const all = [...sqlTokens(statement)];
  if (!all.every((token) => isUnderstood(token, statement))) return undefined;
  const tokens = all.filter(({ kind }) => kind !== 'comment');
  const isSql = VERBS.has(tokens.find(({ kind }) => kind === 'word')?.text ?? '');
  let shape = '';
  let copied = 0;
  for (const [index, token] of tokens.entries()) {
    const delimiter = token.kind === 'name' || token.kind === 'string' ? token.text.length : 0;
    const [start, end] = [token.start - delimiter, token.end + delimiter];
    const isGlued = tokens[index - 1]?.kind === 'number' && start === copied && token.kind === 'word';
    if (start > copied) shape += ' ';
    if (!isGlued) shape += mayStay(tokens, index, isSql) ? statement.slice(start, end) : '?';
    copied = end;
  }
  return BROKEN_LITERAL.test(shape) ? undefined : statementOf(shape).text;
}

function isUnderstood({ kind, text, start, end }: Token, statement: string): boolean {
  if (kind === 'symbol') return SYMBOLS.has(text) || COMPARISONS.has(text);
  if (kind !== 'string' && kind !== 'name') return true;
  // In some dialects a backslash keeps the quote from closing it.
  return end < statement.length && !(end > start && statement[end - 1] === '\\');
}

function mayStay(tokens: readonly Token[], index: number, isSql: boolean): boolean {
  const { kind, text } = tokens[index] as Token;
  if (kind === 'symbol' || kind === 'marker') return kind === 'symbol' || isSql;
  if ((kind !== 'word' && kind !== 'name') || LITERAL_WORDS.has(text)) return false;
  const isOperand = COMPARISONS.has(tokens[index - 1]?.text ?? '');
  const next = tokens[index + 1]?.text ?? '';
  // People put strings in double quotes by mistake.
  if (isSql) return kind === 'word' || !isOperand || next === '.';
  // A predicate or a text search needs no quotes around its values, so only what is compared stays.
  if (COMPARISONS.has(text) || CONNECTIVES.has(text)) return true;
  return !isOperand && (COMPARISONS.has(next) || next === 'IS' || next === 'NOT');
}
