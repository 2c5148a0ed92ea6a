/** Finds a request's secrets in its reply. Servers quote them in capitals, with other escapes, or only in part. */

import type { Span } from './lists.ts';
import { MOST_SECRETS } from './scanner.ts';

/** So many bytes in common with a secret count as a piece of it. A shorter secret must stand as a word. */
const SHORTEST_PIECE = 5;

/** The text and the secrets are Latin-1, with one character for each byte. */
export function findRepeats(text: string, secrets: readonly string[]): Span[] {
  if (secrets.length === 0) return [];
  const forms = secrets.flatMap(formsOf);
  const pieces = new Set(forms.flatMap(piecesOf));
  const words = forms.filter((form) => form.length < SHORTEST_PIECE);
  const characters = new Set(`\\${forms.join('')}`);
  const folded = text.toLowerCase();
  const found: Span[] = [];
  for (let at = 0; at < text.length; at++) {
    const from = found.at(-1)?.[1] ?? 0;
    if (found.length > MOST_SECRETS) return [...found, [from, text.length]];
    if (pieces.has(folded.slice(at, at + SHORTEST_PIECE))) {
      // An escape can cut the secret into pieces that are too short to match, so take in its other characters.
      let start = at;
      while (start > from && characters.has(folded.charAt(start - 1))) start--;
      while (characters.has(folded.charAt(at + 1))) at++;
      found.push([start, at + 1]);
    } else {
      const word = words.find((it) => folded.startsWith(it, at));
      if (word && !isInsideWord(text, at) && !isInsideWord(text, at + word.length)) found.push([at, at + word.length]);
    }
  }
  return found;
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
