/** Which protocols a document is about, by the user's word, its own words and its samples together. */

import type { Protocol } from '../dissectors/engine/protocol.ts';
import { PROTOCOLS } from '../dissectors/registry.ts';
import type { Sample } from './samples.ts';

/** In a document that does not name the protocol, this share of the samples must speak for it. */
const LEAST_SHARE = 0.2;
const OTHER_NAMES: Readonly<Record<string, string>> = { ignite: 'gridgain|OP_CACHE_' };

function patternOf({ name }: Protocol): string {
  // The protocols that share a product's name are seldom what a document means by it.
  const words = name.split(/-|(?=\d$)/).join('[ _-]?');
  return `(?<![a-z])(?:${words}|${OTHER_NAMES[name] ?? words})`;
}

/** "Ignite 3" does not name Ignite 2. */
function isNamedIn(text: string, protocol: Protocol): boolean {
  const successors = PROTOCOLS.filter(({ name }) => name.replace(/\d$/, '#') === `${protocol.name}#`);
  return new RegExp(successors.map((it) => `(?!${patternOf(it)})`).join('') + patternOf(protocol), 'i').test(text);
}

/** `trial` are the samples as they are read if every protocol is taken to be the document's own. */
export function subjectsOf(text: string, trial: readonly Sample[], protocols: readonly Protocol[]): Protocol[] {
  const telling = trial.filter(({ reading }) => reading?.isTelling);
  const counted = trial.filter(({ reading }) => reading?.isTelling || !reading?.part);
  const isTold = telling.length >= LEAST_SHARE * counted.length;
  return protocols.filter(
    (protocol) =>
      protocols.length === 1 ||
      !PROTOCOLS.includes(protocol) ||
      isNamedIn(text, protocol) ||
      (isTold && telling.some(({ reading }) => reading?.protocol === protocol)),
  );
}
