/** What yargs would drop or misread without a word. */

import { namedInputs } from '../inputs/text-file.ts';
import { warn } from '../printing/stderr.ts';
import { UsageError } from '../usage-error.ts';
import { VALUE_OPTIONS } from './groups.ts';

const POSITIONALS = ['files', 'before', 'after', 'documents', 'text', 'address', 'pattern', 'verb', 'words'];
const WORD_LISTS = ['_', '--', 'files', 'documents', 'text', 'words'];
const INPUT_FILES = [
  'keylog',
  'keystore',
  'names',
  'tls-cert',
  'tls-key',
  'upstream-ca',
  'upstream-cert',
  'upstream-key',
];
/** No argument can hold this. Behind it, a lone dash and all that follows `--` pass for ordinary words. */
const LITERAL = '\0';

export const isCompleting = (argv: readonly string[]): boolean => argv.includes('--get-yargs-completions');

export const takesValue = (word = ''): boolean => VALUE_OPTIONS.has(/^--?(.+)/.exec(word)?.[1] ?? '');

/** As in `-Tjson`. yargs would read each letter as an option. */
function detachValue(word: string, index: number, all: readonly string[]): string[] {
  const [, flags, option = '', value = ''] = /^-([nVx]*)([TteYrwco])([^=].*)$/s.exec(word) ?? [];
  const isValue = takesValue(all[index - 1]) || all.slice(0, index).includes('--');
  return flags === undefined || isValue ? [word] : [`-${flags}${option}`, value];
}

/** The arguments as yargs is to see them. Throws a UsageError. */
export function prepare(given: readonly string[]): string[] {
  const argv = given.flatMap(detachValue);
  const end = argv.includes('--') ? argv.indexOf('--') : argv.length;
  const marked = argv.map((word, index) => (word === '-' || index > end ? LITERAL + word : word));
  // The last word is the one to complete, and a dash there begins an option.
  if (isCompleting(argv)) return argv.at(-1) === '-' ? marked.with(-1, '-') : marked;
  for (const word of argv.slice(0, end)) {
    const name = word.startsWith('--no-') ? word.slice('--no-'.length) : '';
    if (VALUE_OPTIONS.has(name) || POSITIONALS.includes(name))
      throw new UsageError(`there is no ${word}: ${name} takes a value, so leave it out instead`);
  }
  // Where an option lacks its value, the dashes stay, so that it does not take a file for one.
  return takesValue(argv[end - 1]) ? marked : marked.filter((_, index) => index !== end);
}

/** Takes the marks off again, and lets the last of a repeated option win. */
export function tidy(args: Record<string, unknown>): void {
  const restore = (value: unknown): unknown => (typeof value === 'string' ? value.replace(LITERAL, '') : value);
  for (const [name, value] of Object.entries(args)) {
    if (!Array.isArray(value)) args[name] = restore(value);
    else if (WORD_LISTS.includes(name) || VALUE_OPTIONS.get(name)?.array) args[name] = value.map(restore);
    else {
      args[name] = restore(value.at(-1));
      if (INPUT_FILES.includes(name)) for (const path of value) namedInputs.add(String(restore(path)));
      if (name.length > 1 && VALUE_OPTIONS.has(name)) warnOfRepeat(name, value.length);
    }
  }
}

/** It quotes no value, since one may be a password. */
function warnOfRepeat(name: string, times: number): void {
  const alias = VALUE_OPTIONS.get(name)?.alias;
  const advice = name === 'filter' ? '; join filters with && or ||' : '';
  warn(`--${name}${alias ? ` (-${alias})` : ''} is given ${times} times, and only the last one counts${advice}`);
}
