import { FOOTPRINT } from '../../engine/cursor.ts';
import type { Reader } from '../../engine/reader.ts';
import { namesSecret } from '../../engine/secrets/names.ts';
import type { Value } from '../../engine/value.ts';
import { asText, isObject } from '../../engine/value.ts';
import { holdsNumber } from '../../engine/value-types.ts';
import { boolean, type Scalar } from '../../java/primitives.ts';
import { DATA, SERIALIZER } from './fields.ts';
import type { Payload } from './payload.ts';
import { shown } from './scalars.ts';

type Expression = (r: Reader, p: Payload) => string;

const quoted = (text: string): string => `'${text.replaceAll("'", "''")}'`;
const text: Scalar = (r) => {
  const length = r.i32();
  return length === -1 ? null : r.text(r.checkCount(length));
};
const word = (r: Reader): string => asText(shown(r, text, DATA.operand));

const nested: Expression = (r, p) => {
  const operand = p.object(r, DATA.operand);
  const item = (each: Value, i: number): string =>
    typeof each === 'string' && !holdsNumber(operand as Value[], i) ? quoted(each) : asText(each);
  const found = Array.isArray(operand) ? `(${operand.map(item).join(', ')})` : asText(operand);
  // Each level holds the text of those inside it again.
  r.spend(found.length * FOOTPRINT.character);
  return found;
};

const isStringNext = (r: Reader, p: Payload): boolean =>
  !p.swallowed && r.lookAt(r.offset, () => r.i32()) === SERIALIZER.string;

const literal: Expression = (r, p) => (isStringNext(r, p) ? quoted(nested(r, p)) : nested(r, p));

function joined(operator: string): Expression {
  return (r, p) => `(${p.repeat(r, () => nested(r, p)).join(` ${operator} `)})`;
}

/** What an attribute is compared with, masked as it would be in SQL. */
function operandOf(attribute: string, r: Reader, p: Payload, operand = literal): string {
  return namesSecret(attribute) ? asText(r.secret(DATA.operand, () => operand(r, p))) : operand(r, p);
}

function test(operator: string, operand: Expression): Expression {
  return (r, p) => {
    const attribute = word(r);
    return `${attribute} ${operator} ${operandOf(attribute, r, p, operand)}`;
  };
}

const pattern: Expression = (r) => quoted(word(r));

const between: Expression = (r, p) => {
  const attribute = word(r);
  const [upper, lower] = [operandOf(attribute, r, p), operandOf(attribute, r, p)];
  return `${attribute} BETWEEN ${lower} AND ${upper}`;
};

const comparison: Expression = (r, p) => {
  const attribute = word(r);
  // A number here is a length, a count or a time.
  const bound = isStringNext(r, p) ? operandOf(attribute, r, p) : literal(r, p);
  if (p.swallowed) return `${attribute} compared with ${bound}`;
  const [orEqual, less] = [shown(r, boolean, DATA.operand), shown(r, boolean, DATA.operand)];
  return `${attribute} ${less ? '<' : '>'}${orEqual ? '=' : ''} ${bound}`;
};

const withinPartitions: Expression = (r, p) => {
  const keys = literal(r, p);
  return `${nested(r, p)} IN PARTITION OF ${keys}`;
};

/** Alone it travels as a parameter of its own, and in this form only inside another value. */
function paging(r: Reader, p: Payload): string {
  // From 5.4 on a namespace comes first, and no version says so. Its length is no id of a predicate's serializer.
  const first = r.lookAt(r.offset, () => r.i32());
  if (first === -1 || first > 0) word(r);
  const [inner, comparator] = [p.object(r, DATA.operand), p.object(r, DATA.operand)];
  if (p.swallowed) return pagingText(inner, comparator);
  const [page, size] = [r.i32(DATA.operand), r.i32(DATA.operand)];
  word(r);
  p.repeat(r, () => [r.i32(DATA.operand), nested(r, p), nested(r, p)]);
  return pagingText(inner, comparator, page, size);
}

/** An expression as it is, and a class of the user's by its name. */
export const codeText = (code: Value): string => asText(isObject(code) ? (code.$type ?? code) : code);

export function pagingText(inner: Value, comparator: Value, page?: number, size?: number): string {
  const order = comparator === null ? '' : ` ORDER BY ${codeText(comparator)}`;
  return `${codeText(inner ?? 'TRUE')}${order}${size === undefined ? '' : ` LIMIT ${size} OFFSET ${size * (page ?? 0)}`}`;
}

/** By class id. */
const PREDICATES: Readonly<Record<number, Expression>> = {
  0: word,
  1: joined('AND'),
  2: between,
  3: test('=', literal),
  4: comparison,
  5: test('LIKE', pattern),
  6: test('ILIKE', pattern),
  7: test('IN', (r, p) => `(${p.repeat(r, () => literal(r, p)).join(', ')})`),
  8: (r) => `INSTANCEOF ${word(r)}`,
  9: test('!=', literal),
  10: (r, p) => `NOT (${nested(r, p)})`,
  11: joined('OR'),
  12: test('REGEX', pattern),
  13: () => 'FALSE',
  14: () => 'TRUE',
  15: paging,
  16: withinPartitions,
  21: withinPartitions,
};

/** A built-in predicate as an expression, or undefined if the class is none of them. */
export function predicate(r: Reader, p: Payload, classId: number): string | undefined {
  const expression = PREDICATES[classId]?.(r, p);
  return expression === undefined ? undefined : r.typed(expression, 'predicate');
}
