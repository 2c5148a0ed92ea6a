/** Finds a request's secrets in its reply. Servers quote them in capitals, with other escapes, or only in part. */

import type { Range } from '../message.ts';
import { closingQuote } from '../sql-tokens.ts';
import { MOST_SECRETS, type Span } from './found.ts';

/** So many bytes in common with a secret count as a piece of it. A shorter secret must stand as a word. */
const SHORTEST_PIECE = 5;

/** Takes the place of secrets that are too many to keep. Any text may then repeat one. */
export const ANY_TEXT = '';

interface Index {
  readonly secrets: readonly string[];
  /** Each with the characters of a secret that it is a piece of. */
  readonly pieces: ReadonlyMap<string, ReadonlySet<string>>;
  readonly words: ReadonlySet<string>;
  readonly forms: ReadonlySet<string>;
}

/** All the texts of a reply are searched for the same secrets. */
let latest: Index | undefined;

/** The text and the secrets are Latin-1, with one character for each byte. */
export function findRepeats(text: string, secrets: readonly string[]): Span[] {
  if (secrets.length === 0) return [];
  if (secrets[0] === ANY_TEXT) return [[0, text.length]];
  if (latest?.secrets !== secrets) latest = indexOf(secrets);
  const { pieces, words } = latest;
  const folded = text.toLowerCase();
  const found: Span[] = [];
  for (let at = 0; at < text.length; at++) {
    const from = found.at(-1)?.[1] ?? 0;
    if (found.length > MOST_SECRETS) return [...found, [from, text.length]];
    const characters = at + SHORTEST_PIECE > from && pieces.get(folded.slice(at, at + SHORTEST_PIECE));
    if (characters) {
      // An escape can cut the secret into pieces that are too short to match, so take in its other characters.
      let [start, end] = [at, at + SHORTEST_PIECE];
      while (start > from && characters.has(folded.charAt(start - 1))) start--;
      while (characters.has(folded.charAt(end))) end++;
      found.push([start, end]);
    } else if (words.size > 0 && !isInsideWord(text, at)) {
      for (let end = Math.min(text.length, at + SHORTEST_PIECE - 1); end > Math.max(at, from); end--)
        if (words.has(folded.slice(at, end)) && !isInsideWord(text, end)) found.push([at, end]);
    }
  }
  return found;
}

/** In a user's data, such as the row that holds a plan, only a whole secret in single quotes counts. */
export function findQuotedRepeats(text: string, secrets: readonly string[]): Range[] {
  if (latest?.secrets !== secrets) latest = indexOf(secrets);
  const found: Range[] = [];
  // Any quote may open a literal, since one in a comment or a name would put the pairs out of step.
  for (let start = text.indexOf("'") + 1; start > 0 && start < text.length; ) {
    if (found.length > MOST_SECRETS) return [...found, { offset: start, size: text.length - start }];
    const end = closingQuote(text, start, "'", false);
    const literal = text.slice(start, end);
    const isSecret =
      secrets[0] === ANY_TEXT ||
      latest.forms.has(literal.toLowerCase()) ||
      latest.forms.has(withoutJavaEscapes(literal).toLowerCase());
    if (isSecret && end > start) found.push({ offset: start, size: end - start });
    start = end + 1;
  }
  return found;
}

/** H2 writes a literal that is not plain ASCII as `STRINGDECODE('\u00e9')`. */
const withoutJavaEscapes = (literal: string): string =>
  literal.replace(/(?:\\(?:u[\da-f]{4}|[btnfr"\\]))+/g, (escapes) =>
    Buffer.from(JSON.parse(`"${escapes}"`) as string).toString('latin1'),
  );

function indexOf(secrets: readonly string[]): Index {
  const pieces = new Map<string, ReadonlySet<string>>();
  const words = new Set<string>();
  const forms = new Set(secrets.flatMap(formsOf));
  for (const form of forms) {
    const characters = new Set(`\\${form}`);
    if (form.length < SHORTEST_PIECE) words.add(form);
    for (const piece of piecesOf(form)) pieces.set(piece, characters);
  }
  return { secrets, pieces, words, forms };
}

function formsOf(secret: string): string[] {
  const text = Buffer.from(secret, 'latin1').toString();
  const unescaped = text.replace(/\\(.)|(['"])\2/g, '$1$2');
  const forms = [unescaped, unescaped.toUpperCase(), unescaped.toLowerCase(), unescaped.replace(/['"]/g, '$&$&')];
  return [secret, secret.replaceAll("'", "''"), ...forms.map((form) => Buffer.from(form).toString('latin1'))].map(
    (form) => form.toLowerCase(),
  );
}

const piecesOf = (form: string): string[] =>
  Array.from({ length: form.length - SHORTEST_PIECE + 1 }, (_, at) => form.slice(at, at + SHORTEST_PIECE));

const isInsideWord = (text: string, at: number): boolean => /^[a-z\d]{2}$/i.test(text.slice(at - 1, at + 1));
