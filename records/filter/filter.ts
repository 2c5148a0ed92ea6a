import { holdsBytes, type Value } from '../../dissectors/engine/value.ts';
import { lazyImport } from '../lazy-import.ts';
import type { TrafficRecord } from '../record.ts';
import { nearest } from '../text/nearest.ts';
import { FilterError } from './filter-error.ts';
import { orderFor, type Scalar } from './literal.ts';
import type { Domain } from './members.ts';
import { type Expression, type Operator, parse } from './syntax.ts';
import type { Token } from './tokens.ts';
import type { Accessor, Vocabulary } from './vocabulary.ts';
import { type Widened, widenToBulk } from './widen.ts';

/** RE2 matches in linear time, so no pattern can hang the program. */
const re2 = lazyImport<typeof import('re2js')>('re2js');

type Predicate = (record: TrafficRecord) => boolean;
type Test = (value: Scalar) => boolean;

/** A test of one name. Its accessor declares what it reads of a record. */
export interface Term {
  readonly type: 'term';
  readonly accessor: Accessor;
  /** Its operator is one of < <= > >=. */
  readonly ordered: boolean;
  readonly matches: Predicate;
}

export type Condition =
  | Term
  | { readonly type: 'and' | 'or'; readonly operands: readonly Condition[]; readonly matches: Predicate }
  | { readonly type: 'not'; readonly operand: Condition; readonly matches: Predicate };

export type Filter = Condition & {
  readonly passesAll: boolean;
  /** If it asks for a key: the same with `keys` for `key`, and how to type that. */
  readonly withBulk?: Condition & Pick<Widened, 'advice'>;
};

export function every(operands: readonly Condition[]): Condition {
  return { type: 'and', operands, matches: (record) => operands.every((part) => part.matches(record)) };
}

export function either(operands: readonly Condition[]): Condition {
  return { type: 'or', operands, matches: (record) => operands.some((part) => part.matches(record)) };
}

export function not(operand: Condition): Condition {
  return { type: 'not', operand, matches: (record) => !operand.matches(record) };
}

/** Throws a FilterError. An empty expression lets everything through. */
export function compileFilter(source: string, vocabulary: Vocabulary): Filter {
  function compile(expression: Expression): Condition {
    if ('operands' in expression) {
      const operands = expression.operands.map(compile);
      if (operands.length === 1) return operands[0] as Condition;
      return expression.type === 'and' ? every(operands) : either(operands);
    }
    if (expression.type === 'not') return not(compile(expression.operand));
    const accessor = vocabulary.resolve(expression.name.text, expression.name.position);
    if (expression.type === 'present')
      return { type: 'term', accessor, ordered: false, matches: (record) => accessor.some(record, () => true) };

    const { operator, literals } = expression;
    for (const literal of literals)
      refuseIfFutile(expression.name.text, accessor.domain, operator, literal, vocabulary);
    const tests = literals.map((literal) => testFor(operator, literal, accessor.domain));
    const test: Test = tests.length === 1 ? (tests[0] as Test) : (value) => tests.some((one) => one(value));
    const searches = operator === 'contains' || operator === 'matches';
    const ordered = /[<>]/.test(operator);
    const passes = (value: Value, meaning?: string): boolean =>
      anyPart(value, test, searches) || (meaning !== undefined && !ordered && test(meaning));
    const isNegated = operator === '!=';
    const matches = (record: TrafficRecord): boolean =>
      accessor.some(
        record,
        (value, meaning) => passes(value, meaning) || (holdsBytes(value) && passes(record.opened(value))),
      ) !== isNegated;
    return { type: 'term', accessor, ordered, matches };
  }

  if (source.trim() === '') return { type: 'and', operands: [], matches: () => true, passesAll: true };
  const expression = parse(source);
  const condition = compile(expression);
  const wider = widenToBulk(expression, source);
  return { ...condition, passesAll: false, withBulk: wider && { ...compile(wider.expression), advice: wider.advice } };
}

/** Refuses comparisons that no record can pass, although their literal has the right form. */
function refuseIfFutile(
  name: string,
  domain: Domain,
  operator: Operator,
  literal: Token,
  vocabulary: Vocabulary,
): void {
  const { text, position, length } = literal;
  const refuse = (why: string): never => {
    throw new FilterError(why, position, length);
  };
  if (name === 'protocol' && (operator === '==' || operator === 'in') && !vocabulary.protocolNames.includes(text))
    refuse(`no record has the protocol "${text}"; did you mean "${nearest(text, vocabulary.protocolNames)}"?`);
  if (typeof domain !== 'string' && operator === 'contains' && !domain.some((word) => word.includes(text)))
    refuse(`none of ${domain.join(', ')} contains this`);
  // `n == 0` and the like are how scripts ask for no record.
  if (name === 'n') return;
  if (name === 'frame.number' && operator === '==' && text === '0') refuse('frames count from 1');
  const isNeverNegative = name !== 'code' && ['number', 'duration', 'port'].includes(`${domain}`);
  if (
    isNeverNegative &&
    ((/^-.*[1-9]/.test(text) && ['==', '<', '<='].includes(operator)) || (operator === '<' && text === '0'))
  )
    refuse(`${name} is never negative`);
}

/** A list passes if an item does, and a composite if its JSON does. A search also looks into each member. */
function anyPart(value: Value, test: Test, searches: boolean): boolean {
  if (typeof value !== 'object' || value === null) return test(value);
  const inside = (part: Value): boolean => {
    if (typeof part !== 'object' || part === null) return test(part);
    if (Array.isArray(part)) return part.some(inside);
    if (searches) return Object.values(part).some(inside);
    return typeof part.hex === 'string' && (test(part.hex) || (part.content !== undefined && inside(part.content)));
  };
  return inside(value) || test(JSON.stringify(value));
}

function testFor(operator: Operator, literal: Token, domain: Domain): Test {
  if (operator === 'contains') return (value) => `${value}`.includes(literal.text);
  if (operator === 'matches') return patternTest(literal);
  const [, low, high] = (operator === 'in' && literal.type === 'word' && /^(.+?)\.\.(.+)$/.exec(literal.text)) || [];
  if (low && high) {
    const [above, below] = [
      testFor('>=', { ...literal, text: low }, domain),
      testFor('<=', { ...literal, text: high }, domain),
    ];
    return (value) => above(value) && below(value);
  }
  const order = orderFor(literal, domain, /[<>]/.test(operator));
  switch (operator) {
    case '<':
      return (value) => order(value) < 0;
    case '<=':
      return (value) => order(value) <= 0;
    case '>':
      return (value) => order(value) > 0;
    case '>=':
      return (value) => order(value) >= 0;
    default:
      return (value) => order(value) === 0;
  }
}

/** As in Wireshark, case is ignored unless the pattern says `(?-i)`. */
function patternTest({ text, position, length }: Token): Test {
  const { RE2JS, RE2JSException } = re2();
  try {
    const pattern = RE2JS.compile(text, RE2JS.CASE_INSENSITIVE);
    return (value) => pattern.test(`${value}`);
  } catch (error) {
    if (!(error instanceof RE2JSException)) throw error;
    throw new FilterError(`${error.message.replace('(?i)', '')} (patterns use RE2's syntax)`, position, length);
  }
}
