import type { Value } from '../../dissectors/engine/value.ts';
import { quote } from './tokens.ts';

/** The expression that holds where `name` has this value. */
export function equals(name: string, value: Value): string {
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
