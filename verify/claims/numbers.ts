/** The ordinary readings of a number in a comment. */

const TERM = String.raw`(?:0x[0-9a-f]+|0b[01]+|\d+)`;
const EXPRESSION = new RegExp(String.raw`^${TERM}(?:(?:\s*(?:<<|[+*|])\s*| - )${TERM})+(?![\w.])`, 'i');
/** The loosest first, as in C and Java. */
const OPERATIONS: readonly (readonly [string, (a: bigint, b: bigint) => bigint])[] = [
  ['|', (a, b) => a | b],
  ['<<', (a, b) => a << (b & 63n)],
  ['+', (a, b) => a + b],
  ['-', (a, b) => a - b],
  ['*', (a, b) => a * b],
];
const NUMERAL =
  /^(-?)(?:0x([0-9a-f_]+)|(?:0b)?([01]{4,}(?:[ _][01]{4,})+|(?<=b)[01]+)|(\d{1,3}(?:[,_]\d{3})+|\d+)|((?=[a-f]*\d)[0-9a-f]+))(h|u?l{0,2})(?:(?=(?:m?s|min)\b)|(?!\w|[.:]\w))/i;

export interface Numeral {
  /** The likeliest first. */
  readonly readings: readonly bigint[];
  readonly rest: string;
}

function compute(text: string, level: number): bigint {
  const [operator, apply] = OPERATIONS[level] ?? [];
  if (!operator || !apply) return BigInt(text.trim());
  const operands = text.split(operator).map((operand) => compute(operand, level + 1));
  return operands.reduce(apply);
}

/** The number, sum, product, shift or union that a text begins with. `size` is that of the field, in bytes. */
export function numeralIn(text: string, size: number, isHex = false): Numeral | undefined {
  const [expression] = EXPRESSION.exec(text) ?? [];
  if (expression) return { readings: [compute(expression, 0)], rest: text.slice(expression.length) };
  const [all, sign, hex, binary, decimal, bare, suffix] = NUMERAL.exec(text) ?? [];
  if (!all) return undefined;
  const digits = (hex ?? binary ?? decimal ?? bare ?? '').replace(/[ ,_]/g, '');
  // Plain digits are hex or binary only where something shows it: 19 beside the bytes 19 00 00 00 is a common slip.
  const mayBe = (width: number): boolean => isHex || digits[0] === '0' || digits.length === width * size;
  const prefixes = [
    decimal && suffix !== 'h' && '',
    (binary || (decimal && /^[01]{4,}$/.test(digits) && mayBe(8))) && '0b',
    (hex || bare || suffix === 'h' || mayBe(2)) && '0x',
  ];
  const readings = prefixes.flatMap((it) => (typeof it === 'string' && digits ? BigInt(it + digits) : []));
  return { readings: readings.map((it) => (sign ? -it : it)), rest: text.slice(all.length) };
}
