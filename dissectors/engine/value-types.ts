/** A value's JSON form does not tell the long 7 from the string "7". What does is kept beside it. */

import { isObject, type Value, type ValueObject } from './value.ts';

export const BIG_INTEGER = 'java.math.BigInteger';

/** The types whose values are numbers, although JSON may have them as strings. */
const NUMBER_TYPES = ['long', 'decimal', 'double', 'float', BIG_INTEGER, 'java.util.concurrent.atomic.AtomicLong'];

export function isNumberType(type: string | undefined): boolean {
  return type !== undefined && type !== 'string' && NUMBER_TYPES.includes(type);
}

/** The type of a value about which the wire says no more than its form. */
export function apparentType(value: Value | undefined): string | undefined {
  if (typeof value === 'string') return 'string';
  if (typeof value === 'boolean') return 'boolean';
  if (typeof value === 'number') return Number.isInteger(value) ? 'int' : 'double';
  if (!isObject(value)) return value ? 'list' : undefined;
  return typeof value.$type === 'string' ? value.$type : typeof value.hex === 'string' ? 'bytes' : 'object';
}

type Container = readonly Value[] | ValueObject;
type Member = string | number;

/** Marks only change how a value is shown, and no view shows more of one list or object than this. */
const MOST_MARKS = 2048;
/** A hidden property, which no copy or comparison sees. A WeakMap would take five times as long. */
const NUMBERS = Symbol('numbers');

const marksOf = (container: Container): Member[] | undefined => (container as { [NUMBERS]?: Member[] })[NUMBERS];

/** Notes that a member, which is a string, is a number's digits. */
export function markNumber(container: Container, member: Member): void {
  const marks = marksOf(container);
  if (!marks) Object.defineProperty(container, NUMBERS, { value: [member] });
  else if (marks.length < MOST_MARKS) marks.push(member);
}

export function holdsNumber(container: Container, member: Member): boolean {
  return marksOf(container)?.includes(member) ?? false;
}

/** For a member that has been copied into another container. */
export function copyMark(from: Container, member: Member, to: Container, newMember: Member): void {
  if (holdsNumber(from, member)) markNumber(to, newMember);
}

/** JSON in which a number inside differs from the same digits as a string. Only `parseMarked` reads it. */
export function stringifyMarked(value: Value): string {
  return JSON.stringify(value, function (this: Container, name: string, member: Value) {
    if (typeof member !== 'string') return member;
    return (holdsNumber(this, Array.isArray(this) ? Number(name) : name) ? 'n' : 's') + member;
  });
}

export function parseMarked(text: string): Value {
  return JSON.parse(text, function (this: Container, name: string, member: Value) {
    if (typeof member !== 'string') return member;
    if (member.startsWith('n')) markNumber(this, Array.isArray(this) ? Number(name) : name);
    return member.slice(1);
  });
}
