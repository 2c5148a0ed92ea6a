/** Finds passwords and tokens in free text, in linear time. docs/secrets.md lists what is recognised. */

import type { Range } from '../message.ts';
import type { Span } from './lists.ts';
import { findRepeats } from './repeats.ts';
import { Scanner } from './scanner.ts';

export interface Secrets {
  /** In order, and apart from each other. */
  readonly ranges: readonly Range[];
  /** A secret's place is held by a parameter marker, so it travels among the arguments. */
  readonly isInArguments: boolean;
}

/** `text` is Latin-1, so that its indexes are byte offsets. `known` are secrets that it may repeat in any form. */
export function findSecrets(text: string, known: readonly string[] = []): Secrets {
  const scanner = new Scanner(text);
  scanner.scan();
  return { ranges: merged([...scanner.found, ...findRepeats(text, known)]), isInArguments: scanner.isInArguments };
}

function merged(spans: Span[]): Range[] {
  const apart: Span[] = [];
  for (const [start, end] of spans.sort(([a], [b]) => a - b)) {
    const last = apart.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else apart.push([start, end]);
  }
  return apart.map(([start, end]) => ({ offset: start, size: end - start }));
}
