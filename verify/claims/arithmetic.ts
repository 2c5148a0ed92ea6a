const TERM = String.raw`(?:0x[0-9a-f]+|\d+)`;
const OPERATOR = /^\s*(?:<<|>>|[-+*|&^/×])\s*\(*\s*\w/;
const EXPRESSION = new RegExp(String.raw`^${TERM}(?:\s*(?:<<|[-+*|])\s*${TERM})+(?![\w.])`, 'i');
/** The loosest first, as in C and Java. */
const OPERATIONS: readonly (readonly [RegExp, (a: bigint, b: bigint) => bigint])[] = [
  [/\|/, (a, b) => a | b],
  [/<</, (a, b) => a << (b & 63n)],
  [/\+/, (a, b) => a + b],
  [/-/, (a, b) => a - b],
  [/\*/, (a, b) => a * b],
];

/** Whether what follows a number makes it a term. */
export const continuesExpression = (rest: string): boolean => OPERATOR.test(rest);

/** The value of the sum, product, shift or union that a text begins with. */
export function evaluate(text: string): bigint | undefined {
  const compute = (part: string, level: number): bigint => {
    const [operator, apply] = OPERATIONS[level] ?? [];
    if (!operator || !apply) return BigInt(part.trim());
    const operands = part.split(operator).map((operand) => compute(operand, level + 1));
    return operands.reduce(apply);
  };
  const [expression] = EXPRESSION.exec(text.replace(/[()]/g, '')) ?? [];
  return expression === undefined ? undefined : compute(expression, 0);
}
