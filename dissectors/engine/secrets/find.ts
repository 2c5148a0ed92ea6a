/** Finds passwords and tokens in SQL and in free text, in linear time. docs/secrets.md lists what is recognised. */

import type { Range } from '../message.ts';
import { closingQuote, type Dialect, sqlTokens, type Token } from '../sql-tokens.ts';
import { type Found, MOST_SECRETS, type Span } from './found.ts';
import { mentionsSecret, namesSecret } from './names.ts';
import { findRepeats } from './repeats.ts';
import { Scanner } from './scanner.ts';
import { Statement } from './statement.ts';

export interface Secrets {
  /** In order, and apart from each other. */
  readonly ranges: readonly Range[];
  readonly isInArguments: boolean;
}

/** A statement's first tokens. A verb alone would not do: "Update failed: password=x" is prose. */
const OPENING = new RegExp(
  `^(?:\\( )*(?:${[
    '(?:SELECT|EXPLAIN|GRANT)(?! [:=])|VALUES \\(|(?:INSERT|MERGE|SINK|UPSERT|REPLACE) INTO|DELETE FROM|COPY FROM',
    'UPDATE (?:\\S+ ){1,7}SET|WITH (?:RECURSIVE )?\\S+ (?:AS|\\()|CALL \\S+ [.(]|SET (?:STREAMING|SCHEMA|PASSWORD FOR)',
    '(?:CREATE|ALTER|DROP|TRUNCATE) (?:\\w+ ){0,3}(?:TABLE|INDEX|VIEW|USER|ROLE|MAPPING|CONNECTION|JOB|SCHEMA|ZONE|TYPE)',
    // What is left to go by in a piece of a statement, or behind a misspelt verb.
    'INTO (?:\\S+ ){1,7}\\(|WHERE (?:\\S+ ){1,7}(?:=|IN \\()',
    '(?:BEGIN|START|COMMIT|ROLLBACK)(?: TRANSACTION| WORK)?(?= $)',
  ].join('|')}) `,
);
const OPENING_TOKENS = 12;
const VERB_OR_QUOTE = /(?:select|insert|merge|sink|upsert|update|delete|create|alter|with|into|where)(?=[\s/-])|"/gi;
const LONGEST_OPENING = 1024;
const OTHER_DIALECTS: readonly Dialect[] = [{ hasBackslashEscapes: true }, { hasNestedComments: true }];
/** Text in quotes in quotes, and so on. What lies deeper and mentions a secret is masked whole. */
const MOST_DEPTH = 4;
const MOST_TOKENS = 300_000;

/** `text` is Latin-1, so that its indexes are byte offsets. `known` are secrets that it may repeat in any form. */
export function findSecrets(text: string, known: readonly string[] = []): Secrets {
  const found: Found = { spans: findRepeats(text, known), isInArguments: false };
  if (mentionsSecret(text)) search(text, found, 0);
  return { ranges: merged(found.spans), isInArguments: found.isInArguments };
}

function search(text: string, found: Found, depth: number): void {
  if (opensAsSql(text)) {
    searchSql(text, found, depth);
    return;
  }
  new Scanner(text, found).scan();
  searchEmbedded(text, found, depth);
}

/** Statements inside other text: in an error, in JSON, or in bytes that were not decoded. */
function searchEmbedded(text: string, found: Found, depth: number): void {
  let isQuoted = false;
  let end = -1;
  for (const { 0: lead, index } of text.matchAll(VERB_OR_QUOTE)) {
    if (index <= end) continue;
    if (lead === '"') isQuoted = !isQuoted;
    else if (opensAsSql(text.slice(index, index + LONGEST_OPENING).replace(/["\\]"/g, '"'))) {
      if (text[index - 1] === "'")
        searchInside(text, [index, closingQuote(text, index, "'", false)], "''", found, depth, searchSql);
      const next = text.indexOf('"', index);
      const hasBackslashEscapes = text[next - 1] === '\\' && text[next + 1] !== '"';
      const escapedQuote = hasBackslashEscapes ? '\\"' : '""';
      end = isQuoted ? closingQuote(text, index, '"', hasBackslashEscapes) : text.length;
      // Not all who quote a statement escape the quotes within.
      if (/\w/.test(text.charAt(end + 1))) end = text.length;
      searchInside(text, [index, end], isQuoted ? escapedQuote : '', found, depth, searchSql);
      if (end === text.length) return;
      isQuoted = false;
    }
  }
}

function opensAsSql(text: string): boolean {
  const tokens: Token[] = [];
  for (const token of sqlTokens(text)) {
    if (token.text === ';' ? tokens.length > 0 : tokens.length === OPENING_TOKENS) break;
    if (token.kind !== 'comment' && token.text !== ';') tokens.push(token);
  }
  return isOpening(tokens);
}

const isOpening = (tokens: readonly Token[]): boolean =>
  OPENING.test(tokens.slice(0, OPENING_TOKENS).reduce((all, { text }) => `${all}${text} `, ''));

/** What makes no sense as standard SQL is read in other dialects too, and all that any reading finds is masked. */
function searchSql(sql: string, found: Found, depth: number): void {
  if (readStatements(sql, {}, found, depth) || !/\\['"]|\/\*/.test(sql)) return;
  for (const dialect of OTHER_DIALECTS) readStatements(sql, dialect, found, depth);
}

/** Says whether every quote was closed, and no backslash or end of a comment was left over. */
function readStatements(sql: string, dialect: Dialect, found: Found, depth: number): boolean {
  let tokens: Token[] = [];
  let start = 0;
  let isSound = true;
  const endStatement = (end: number): void => {
    const text = sql.slice(start, end);
    if (mentionsSecret(text)) {
      new Statement(sql, tokens, found).search();
      if (!isOpening(tokens) || tokens.some((token) => token.text !== '' && token.text < ' '))
        searchInside(sql, [start, end], '', found, depth, (inner, into) => new Scanner(inner, into).scan());
    }
    tokens = [];
    start = end + 1;
  };
  for (const token of sqlTokens(sql, dialect)) {
    const { kind, text } = token;
    const isTooLong = tokens.length === MOST_TOKENS;
    if (
      found.spans.length > MOST_SECRETS ||
      (isTooLong && tokens.some((it) => namesSecret(sql.slice(it.start, it.end))))
    ) {
      found.spans.push([token.start, sql.length]);
      found.isInArguments = true;
      break;
    }
    if (isTooLong) tokens.length = OPENING_TOKENS;
    if (kind === 'string' || kind === 'name' || kind === 'comment') {
      // To SQL, all but the scheme of a URL without quotes is a comment.
      const from = kind === 'comment' && sql.startsWith('://', token.start - 3) ? token.start - 3 : token.start;
      searchInside(
        sql,
        [from, token.end],
        kind === 'comment' || text === '$$' ? '' : text + text,
        found,
        depth,
        search,
      );
      isSound &&= kind === 'comment' || token.end < sql.length;
    } else if (text === '\\' || (text === '*' && /^\/(?!\*)/.test(sql.slice(token.end, token.end + 2))))
      isSound = false;
    if (text === ';') endStatement(token.start);
    else if (kind !== 'comment') tokens.push(token);
  }
  endStatement(sql.length);
  return isSound;
}

/** Searches a part of a text as it reads without its escapes. */
function searchInside(
  text: string,
  [start, end]: Span,
  escapedQuote: string,
  found: Found,
  depth: number,
  how: typeof search,
): void {
  const escaped = text.slice(start, end);
  if (!mentionsSecret(escaped)) return;
  if (depth === MOST_DEPTH) {
    found.spans.push([start, end]);
    return;
  }
  /** For each escape: where it ends in the plain text, and how much has been left out by then. */
  const shifts: Span[] = [];
  const escapes = new RegExp(`\\\\000[9ad]${escapedQuote && `|${escapedQuote.replace('\\', '\\\\')}`}`, 'g');
  const plain = escaped.replace(escapes, (written: string, at: number) => {
    const meant = written === escapedQuote ? written.slice(1) : '\n';
    const earlier = shifts.at(-1)?.[1] ?? 0;
    shifts.push([at - earlier + meant.length, earlier + written.length - meant.length]);
    return meant;
  });
  const inner: Found = { spans: [], isInArguments: false };
  how(plain, inner, depth + 1);
  found.isInArguments ||= inner.isInArguments;
  let passed = 0;
  const placeOf = (at: number): number => {
    while ((shifts[passed]?.[0] ?? Infinity) <= at) passed++;
    return start + at + (shifts[passed - 1]?.[1] ?? 0);
  };
  for (const { offset, size } of merged(inner.spans)) found.spans.push([placeOf(offset), placeOf(offset + size)]);
}

function merged(spans: Span[]): Range[] {
  // Most texts have none, and even an empty sort is slow.
  if (spans.length === 0) return [];
  const apart: Span[] = [];
  for (const [start, end] of spans.sort(([a], [b]) => a - b)) {
    const last = apart.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else if (end > start) apart.push([start, end]);
  }
  return apart.map(([start, end]) => ({ offset: start, size: end - start }));
}
