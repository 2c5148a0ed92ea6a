import type { Value } from '../../dissectors/engine/value.ts';
import { VARIES } from '../service-names.ts';
import { markOf } from '../text/statement.ts';
import { quote } from './tokens.ts';

/** The report cuts no text shorter than this. */
const SHORTEST_EXCERPT = 400;

/** The expression that holds where `name` has this value, or one that begins as this excerpt does. */
export function equals(name: string, value: Value): string {
  const mark = name === 'statement' && typeof value === 'string' && markOf(value);
  if (mark) return `${name} contains ${quote(mark)}`;
  if (typeof value === 'string' && value.length > SHORTEST_EXCERPT && value.endsWith('…'))
    return `${name} contains ${quote(value.slice(0, SHORTEST_EXCERPT - 1))}`;
  const isWord = typeof value === 'number' || typeof value === 'boolean' || value === null;
  return `${name} == ${isWord ? value : quote(typeof value === 'string' ? value : JSON.stringify(value))}`;
}

export function allOf(...parts: readonly (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' && ');
}

export interface KeyInTarget {
  readonly target?: string;
  readonly key?: Value;
  readonly keyType?: string;
}

export function keyFilter({ target, key, keyType }: KeyInTarget): string {
  return allOf(
    target !== undefined && equals('target', target),
    key !== undefined && equals('keys', key),
    keyType !== undefined && equals('keyTypes', keyType),
  );
}

export function oneOf(name: string, numbers: readonly number[]): string {
  const distinct = [...new Set(numbers)];
  return distinct.length === 1 ? `${name} == ${distinct}` : `${name} in {${distinct.join(', ')}}`;
}

/** For a host, for a service by the name under which it is counted, or for both. */
export function clientFilter({
  client,
  clientName,
}: {
  readonly client?: string;
  readonly clientName?: string;
}): string {
  const parts = clientName?.split(VARIES).map((part) => part.replace(/[\\^$.+?()[\]{}|]/g, '\\$&')) ?? [];
  return allOf(
    client !== undefined && equals('client', client),
    parts.length > 1
      ? `clientName matches ${quote(`^${parts.join('.*')}$`)}`
      : clientName && equals('clientName', clientName),
  );
}
