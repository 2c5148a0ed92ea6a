/** Finds a request's secrets in its reply. Servers quote them in capitals, with other escapes, or only in part. */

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

function indexOf(secrets: readonly string[]): Index {
  const pieces = new Map<string, ReadonlySet<string>>();
  const words = new Set<string>();
  for (const form of new Set(secrets.flatMap(formsOf))) {
    const characters = new Set(`\\${form}`);
    if (form.length < SHORTEST_PIECE) words.add(form);
    for (const piece of piecesOf(form)) pieces.set(piece, characters);
  }
  return { secrets, pieces, words };
}

function formsOf(secret: string): string[] {
  const text = Buffer.from(secret, 'latin1').toString();
  const unescaped = text.replace(/\\(.)|(['"])\2/g, '$1$2');
  const forms = [unescaped, unescaped.toUpperCase(), unescaped.toLowerCase(), unescaped.replace(/['"]/g, '$&$&')];
  return [secret, ...forms.map((form) => Buffer.from(form).toString('latin1'))].map((form) => form.toLowerCase());
}

const piecesOf = (form: string): string[] =>
  Array.from({ length: form.length - SHORTEST_PIECE + 1 }, (_, at) => form.slice(at, at + SHORTEST_PIECE));

const isInsideWord = (text: string, at: number): boolean => /^[a-z\d]{2}$/i.test(text.slice(at - 1, at + 1));
