import type { FallbackCompletionFunction } from 'yargs';
import { takesValue } from './arguments.ts';

/** yargs would offer `-r` as `--r`. */
const MISSPELLED = /^--(?:no-)?\w(?:$|[:\t])/;

/** Of yargs's candidates for the last word, those that can stand there. With none, the shell offers files. */
export function candidatesFor(argv: readonly string[]): FallbackCompletionFunction {
  const fits = (candidate: string): boolean =>
    candidate.startsWith(argv.at(-1) ?? '') &&
    !MISSPELLED.test(candidate) &&
    !(takesValue(argv.at(-2)) && candidate.startsWith('-'));
  return (_word, _args, usual, done) => usual((_error, candidates = []) => done(candidates.filter(fits)));
}
