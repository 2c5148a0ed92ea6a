import { excerpt, keyExcerpt } from '../../../analysis/excerpt.ts';
import { type Evidence, MOST_NAMES } from '../../../analysis/findings/support/evidence.ts';
import type { Call } from '../../../analysis/windows/sample.ts';
import type { Software } from '../../../dissectors/engine/message.ts';
import type { KeyInTarget } from '../../../records/filter/compose.ts';
import { previewKey } from '../../../records/text/preview.ts';
import { counted } from '../../../records/text/quantities.ts';
import { withFewColumns } from '../../../records/text/statement.ts';
import { clip } from '../../../records/text/terminal-text.ts';

const LONGEST_QUOTE = 160;
const LONGEST_KEY = 60;
const MOST_LISTED = 3;

/** Text from the wire, short enough for a sentence. */
export function quoted(text: string): string {
  return clip(excerpt(text), LONGEST_QUOTE);
}

export const quotedStatement = (statement: string): string => quoted(withFewColumns(statement));

export function keyInTarget({ target, key, keyType }: KeyInTarget): string {
  const parts = [
    key !== undefined && previewKey(keyExcerpt(key), keyType, LONGEST_KEY),
    target && clip(excerpt(target), LONGEST_KEY),
  ];
  return parts.filter(Boolean).join(' in ');
}

/** The first few, and whether there are more. */
export function listed(names: readonly string[], hasMore = false): string {
  const shown = names.slice(0, MOST_LISTED).map((name) => clip(name, LONGEST_KEY));
  const last = hasMore ? 'others' : names.length > MOST_LISTED ? `${names.length - MOST_LISTED} more` : shown.pop();
  return shown.length > 0 ? `${shown.join(', ')} and ${last}` : (last ?? '');
}

/** An operation with what it was for. */
export function callOf(call: KeyInTarget & { readonly op?: string }): string {
  const { op = 'a request', key, target } = call;
  return key === undefined && !target ? op : `${op} ${key === undefined ? 'on' : 'of'} ${keyInTarget(call)}`;
}

/** Evidence keeps only so many names, and does not know how many more there were. */
export const listedNames = (names: ReadonlySet<string>): string => listed([...names], names.size === MOST_NAMES);

export function serversOf({ servers }: Evidence): string {
  return listedNames(servers) || 'the server';
}

/** Hosts, with the service on them if there is just one. */
export function withName(hosts: string, clientName: string | undefined): string {
  const name = clientName && clip(clientName, LONGEST_KEY);
  return hosts && name ? `${hosts} (${name})` : hosts || name || '';
}

export function clientsOf({ clients, clientName }: Evidence): string {
  return withName(listedNames(clients), clientName) || 'the client';
}

export function casesOf({ count }: Evidence, noun: string): string {
  return counted(count, noun);
}

export function firstCallOf({ examples }: Evidence): string {
  return callOf(examples[0] ?? {});
}

/** What the wire said of the first case. */
export function firstTextOf({ examples }: Evidence): string {
  return examples[0]?.note?.text ?? '';
}

export function softwareOf(software: Software | undefined): string {
  return quoted([software?.name, software?.version].filter(Boolean).join(' '));
}

export function statementOrCallOf(call: Partial<Call>): string {
  return call.statement === undefined ? callOf(call) : `"${quotedStatement(call.statement)}"`;
}
