import { DERIVED, meaningOf, type TreeNode } from '../../dissectors/engine/tree.ts';
import { asText, isObject, MASK } from '../../dissectors/engine/value.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { preview } from '../../records/text/preview.ts';
import { continuesExpression, evaluate } from './arithmetic.ts';
import { areAmong, areSame, wordsOf } from './words.ts';

/** `fix` is the bytes that would give the claimed number. */
export type Comparison = 'holds' | 'unchecked' | { readonly actual: string; readonly fix?: string };

const QUOTED = /^(?:"((?:[^"\\]|\\.)*)"|'([^']*)')/;
const INTEGER = /^(-?\d{1,3}(?:[,_]\d{3})+(?!\d)|-?0x[0-9a-f]+|-?\d+)(?![\w]|[.:-]\w)/i;
const WITH_HEX = /^(.*?)\s*\[((?:[0-9a-f]{2} ?)*)\]\s*$/i;
const SYMBOL = /^[A-Za-z_][\w.]*(?: [A-Za-z]+){0,3}?(?=\s*(?:[(,;]|$)|\s\s)/;
/** Behind a number, these make it a size, a choice or a case in a legend, and not the field's value. */
const UNIT = /^[ -]?(?:bytes?|bits?|octets?|[kM]?B|ms|s|secs?|seconds|min|minutes|h|hours|days|%)(?!\w)/i;
const LEGEND =
  /^\s*(?:=|->|→|:|\.\.|(?:if|for|when|unless|or|to|means|otherwise|by default)\b)|^[^(]*[,;/]\s*(?:or )?(?:0x)?\d|^\s*\([^)]*\)\s*(?:[,;/]|or)\s*(?:0x)?\d/i;
const SHOWN_WIDTH = 80;

function describeValue(node: TreeNode): string {
  const meaning = meaningOf(node);
  return `${preview(node.value ?? null, SHOWN_WIDTH, node.isNumeral)}${meaning && typeof node.value === 'number' ? ` (${meaning})` : ''}`;
}

/** Compares a field with what a document gives as its value. `isWhole`: nothing but the value is in `claimed`. */
export function compare(claimed: string, node: TreeNode, record: TrafficRecord, isWhole: boolean): Comparison {
  const { value } = node;
  if (value === undefined || value === MASK) return 'unchecked';
  const verdict = (holds: boolean, fix?: string): Comparison =>
    holds ? 'holds' : { actual: describeValue(node), fix };
  const bytes = node.offset === DERIVED ? undefined : record.bytes().subarray(node.offset, node.offset + node.size);
  const quoted = QUOTED.exec(claimed);
  if (quoted)
    return typeof value === 'string'
      ? verdict([unescaped(quoted[1]), quoted[1], quoted[2]].includes(value))
      : 'unchecked';
  if (typeof value === 'string' && claimed === value) return 'holds';

  const [, text, hex] = WITH_HEX.exec(claimed) ?? [];
  if (hex !== undefined && (typeof value === 'string' || isObject(value))) {
    const content = typeof value === 'string' ? Buffer.from(value).toString('hex') : value.hex;
    return verdict(
      content === hex.replaceAll(' ', '').toLowerCase() && (typeof value !== 'string' || text === '' || text === value),
    );
  }
  const [integer] = INTEGER.exec(claimed) ?? [];
  const actual =
    typeof value === 'boolean' || Number.isInteger(value) || /^-?\d+$/.test(asText(value))
      ? BigInt(value as string)
      : undefined;
  if (integer !== undefined && actual !== undefined) {
    const digits = integer.replace(/[,_-]/g, '');
    const wanted = (integer.startsWith('-') ? -1n : 1n) * BigInt(digits);
    const isSame =
      wanted === actual ||
      (bytes !== undefined &&
        BigInt.asUintN(8 * bytes.length, wanted) === BigInt.asUintN(8 * bytes.length, actual) &&
        wanted < 2n ** BigInt(8 * bytes.length));
    const rest = claimed.slice(integer.length);
    if (continuesExpression(rest) && !(isSame && evaluate(claimed) === undefined))
      return evaluate(claimed) === actual ? 'holds' : 'unchecked';
    if (UNIT.test(rest))
      return isSame || (/^[ -]?b(?!it)/i.test(rest) && Number(wanted) === node.size) ? 'holds' : 'unchecked';
    if (LEGEND.test(rest)) return isSame ? 'holds' : 'unchecked';
    if (!isSame) return verdict(false, bytes && encodeLike(wanted, actual, bytes));
    const name = claimed.slice(integer.length).replace(/^[\s(:,-]+|\)?\s*$/g, '');
    const byName = /^[\w .]+$/.test(name) ? compareName(name, node, record) : 'holds';
    return byName === 'unchecked' ? 'holds' : byName;
  }
  if (typeof value === 'boolean' && /^(?:true|false)\b/i.test(claimed)) return verdict(value === /^t/i.test(claimed));
  if (typeof value === 'string' && actual === undefined) {
    const [first = ''] = claimed.split(/[\s,;]/);
    const isIdentifier = /^[\da-f]+(?:[.:-][\da-f]+){2,}$/i.test(first) && /^[\da-f.:-]+$/.test(value);
    if (isIdentifier) return verdict(first.toLowerCase() === value);
    if (first === value || claimed.startsWith(`${value} (`)) return 'holds';
    if (isWhole && !/[(<]|^\d+ (?:bytes?|char)/.test(claimed)) return verdict(false);
  }
  const [symbol] = SYMBOL.exec(claimed) ?? [];
  return symbol === undefined || /^\(/.test(claimed.slice(symbol.length))
    ? 'unchecked'
    : compareName(symbol, node, record);
}

/** A name is wrong only if it is surely that of something else. */
function compareName(name: string, node: TreeNode, record: TrafficRecord): Comparison {
  const meaning = meaningOf(node);
  const words = wordsOf(name).filter((word) => word !== 'op');
  const fits = (constant: string): boolean => areSame(words, wordsOf(constant)) || areAmong(words, wordsOf(constant));
  if (meaning === undefined) return 'unchecked';
  if (fits(meaning)) return 'holds';
  const isOtherConstant = Object.values(node.field.names ?? {}).some(fits);
  const isOtherOperation = meaning === record.op && /[A-Z][._][A-Z]|[a-z]\.[A-Z]/.test(name);
  return isOtherConstant || isOtherOperation ? { actual: describeValue(node) } : 'unchecked';
}

function unescaped(text: string | undefined): string | undefined {
  try {
    return text === undefined ? undefined : (JSON.parse(`"${text}"`) as string);
  } catch {
    return text;
  }
}

/** `wanted` in the width and byte order in which `bytes` hold `actual`, if that order can be told. */
function encodeLike(wanted: bigint, actual: bigint, bytes: Buffer): string | undefined {
  const bits = 8 * bytes.length;
  if (bytes.length === 0 || bytes.length > 8 || wanted >= 2n ** BigInt(bits) || wanted < -(2n ** BigInt(bits - 1)))
    return undefined;
  const bigEndian = (value: bigint): Buffer =>
    Buffer.from(
      BigInt.asUintN(bits, value)
        .toString(16)
        .padStart(bits / 4, '0'),
      'hex',
    );
  const [isBig, isLittle] = [bigEndian(actual).equals(bytes), bigEndian(actual).reverse().equals(bytes)];
  if (isBig === isLittle && !(isBig && bytes.length === 1)) return undefined;
  return (isBig ? bigEndian(wanted) : bigEndian(wanted).reverse()).toString('hex');
}
