/** Static checks of a filter, which need no record. */

import type { Protocol } from '../../dissectors/engine/protocol.ts';
import { nearest } from '../text/nearest.ts';
import { type Expression, parse } from './syntax.ts';

type Comparison = Extract<Expression, { type: 'compare' }>;

const ONLY_OF_REPLIES = ['status', 'error', 'latency', 'latencyUs', 'request'];

export function comparisonsIn(expression: Expression): Comparison[] {
  if ('operands' in expression) return expression.operands.flatMap(comparisonsIn);
  if (expression.type === 'not') return comparisonsIn(expression.operand);
  return expression.type === 'compare' ? [expression] : [];
}

/** The texts that `name` is compared with as a whole. */
export function valuesGivenFor(name: string, source: string): string[] {
  return (source.trim() === '' ? [] : comparisonsIn(parse(source)))
    .filter((it) => it.name.text === name && ['==', '!=', 'in'].includes(it.operator))
    .flatMap(({ literals }) => literals.map(({ text }) => text));
}

/**
 * Warns of the first operation in a valid filter that no protocol has. It is no error, since some take their names
 * from the wire. Those with a digit stand for a code that has no name.
 */
export function warnOfUnknownOperation(
  source: string,
  protocols: readonly Protocol[],
  warn: (text: string) => void,
): void {
  const given = valuesGivenFor('op', source).filter((op) => !/\d/.test(op));
  if (given.length === 0 || !protocols.every(({ operationNames }) => operationNames)) return;
  const unknown = given.find((op) => !protocols.some((protocol) => protocol.operationNames?.().includes(op)));
  if (unknown === undefined) return;
  const known = protocols.flatMap((protocol) => protocol.operationNames?.() ?? []);
  warn(`no known operation is called "${unknown}"; did you mean "${nearest(unknown, known)}"?`);
}

export function mayMatchRequest(expression: Expression): boolean {
  return onRequests(expression) !== false;
}

/** The expression's result for every request, or undefined if that depends on the request. */
function onRequests(expression: Expression): boolean | undefined {
  if ('operands' in expression) {
    const parts = expression.operands.map(onRequests);
    const decisive = expression.type === 'or';
    return parts.includes(decisive) ? decisive : parts.includes(undefined) ? undefined : !decisive;
  }
  if (expression.type === 'not') {
    const operand = onRequests(expression.operand);
    return operand === undefined ? undefined : !operand;
  }
  const isNegated = expression.type === 'compare' && expression.operator === '!=';
  if (ONLY_OF_REPLIES.includes(expression.name.text)) return isNegated;
  if (expression.name.text !== 'kind' || expression.type !== 'compare') return undefined;
  if (!['==', '!=', 'in'].includes(expression.operator)) return undefined;
  return expression.literals.some(({ text }) => text.toLowerCase() === 'request') !== isNegated;
}
