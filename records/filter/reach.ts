/** Static checks of a filter, which need no record. */

import type { Expression } from './syntax.ts';

type Comparison = Extract<Expression, { type: 'compare' }>;

const ONLY_OF_REPLIES = ['status', 'error', 'latency', 'latencyUs', 'request'];

export function comparisonsIn(expression: Expression): Comparison[] {
  if ('operands' in expression) return expression.operands.flatMap(comparisonsIn);
  if (expression.type === 'not') return comparisonsIn(expression.operand);
  return expression.type === 'compare' ? [expression] : [];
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
