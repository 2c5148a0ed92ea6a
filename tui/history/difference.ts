/** What differs between two values, path by path. */

import { isHolder, isObject, type Value, type ValueObject } from '../../dissectors/engine/value.ts';
import { holdsNumber } from '../../dissectors/engine/value-types.ts';
import { preview } from '../../records/text/preview.ts';

const MOST_CHANGES = 12;
const PART_WIDTH = 40;

/** A value, and whether it is a number in the form of a string. */
export interface Shown {
  readonly value: Value;
  readonly isNumeral: boolean;
}

export const show = ({ value, isNumeral }: Shown, width = PART_WIDTH): string => preview(value, width, isNumeral);

/** For an opened value: its content in place of the bytes, and what JSON text holds in place of the text. */
export function inside(value: Value): Value {
  if (isHolder(value) && value.content !== undefined) return inside(value.content);
  if (typeof value !== 'string' || !/^\s*[{[]/.test(value)) return value;
  // Parsing would round a longer integer, and hide a change of it.
  if (/\d{16}/.test(value)) return value;
  try {
    return JSON.parse(value) as Value;
  } catch {
    return value;
  }
}

function memberOf(container: Value[] | ValueObject, name: string | number): Shown | undefined {
  if (!Object.hasOwn(container, name)) return undefined;
  const value = (container as ValueObject)[name] as Value;
  return { value, isNumeral: typeof value === 'string' && holdsNumber(container, name) };
}

function* changes(before: Shown | undefined, after: Shown | undefined, path: string): Generator<string> {
  if (!before || !after) {
    const only = before ?? after;
    if (only) yield `${path} ${before ? 'removed' : `added: ${show(only)}`}`;
    return;
  }
  const [a, b] = [inside(before.value), inside(after.value)];
  if (Array.isArray(a) && Array.isArray(b)) {
    for (let index = 0; index < Math.max(a.length, b.length); index++)
      yield* changes(memberOf(a, index), memberOf(b, index), `${path}[${index}]`);
  } else if (isObject(a) && isObject(b) && !isHolder(a) && !isHolder(b)) {
    for (const name of new Set([...Object.keys(a), ...Object.keys(b)]))
      yield* changes(memberOf(a, name), memberOf(b, name), path ? `${path}.${name}` : name);
  } else if (JSON.stringify(a) !== JSON.stringify(b)) yield `${path && `${path}: `}${replaced(before, after)}`;
}

/** Long texts and bytes are shown from near their first difference. */
function replaced(before: Shown, after: Shown): string {
  const [a, b] = [before, after].map(({ value }) => (isHolder(value) ? value.hex : value));
  const [old, now] = [show(before), show(after)];
  if (old !== now || typeof a !== 'string' || typeof b !== 'string') return `${old} → ${now}`;
  let same = 0;
  while (same < a.length && a[same] === b[same]) same++;
  const start = Math.max(0, same - (same % 2) - 8);
  return [a, b].map((text) => `…${preview(text.slice(start), PART_WIDTH, true)}`).join(' → ');
}

/** Empty if the two hold the same. */
export function difference(before: Shown, after: Shown): string {
  const found: string[] = [];
  for (const change of changes(before, after, ''))
    if (found.push(change) > MOST_CHANGES) return `${found.slice(0, -1).join(', ')}, and more`;
  return found.join(', ');
}
