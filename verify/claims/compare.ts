import { DERIVED, meaningOf, type TreeNode } from '../../dissectors/engine/tree.ts';
import { asText, isObject, MASK } from '../../dissectors/engine/value.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { preview } from '../../records/text/preview.ts';
import { type Numeral, numeralIn } from './numbers.ts';
import { areAmong, areSame, opWords, wordsOf } from './words.ts';

/** `fix` is the bytes that would give the claimed number. */
export type Comparison = 'holds' | 'unchecked' | { readonly actual: string; readonly fix?: string };

const QUOTED = /^(?:"((?:[^"\\]|\\.)*)"|'([^']*)')/;
const WITH_HEX = /^(.*?)\s*\[((?:[0-9a-f]{2} ?)*)\]\s*$/i;
const SYMBOL = /^[A-Za-z_][\w.]*(?: [A-Za-z]+){0,3}?(?=\s*(?:[(,;]|$)|\s\s)/;
const SIZE = /^[ -]?(?:(bits?)|bytes?|octets?|B|char\w*)(?!\w)/i;
const MILLISECONDS: Readonly<Record<string, number>> = { ms: 1, milli: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5 };
const TIME = /^ ?(ms|milli|s(?=ec|\b)|m(?=in)|h(?=our|\b)|d(?=ay))/;
/** Behind a number, these make it one case among several, or a term of something that is not worked out. */
const GOES_ON =
  /^\s*(?:[=:%]|->|→|\.\.|-\d|(?:<<|>>|[+*|&^/×]|- (?=\d))\s*\(*\w|(?:if|for|when|unless|or|to|of|means|otherwise|by default|[kMG]i?B)\b)|^[^(]*[,;/]\s*(?:or )?(?:0x)?\d|^\s*\([^)]*\)\s*(?:[,;/]|or)\s*(?:0x)?\d/i;
const PROSE = /^ [a-z]+ \w/;
const TYPED_INTEGER = /^(?:u?int(?:eger|\d+)?|short|long) (0|-?[1-9]\d*)$/i;
const DESCRIPTION =
  /[(<]|^(?:an?|the|any|some|its|\d+) |^(?:\w*(?:string|text|bytes?|data|name|key|value)|utf-?8|ascii|uuid|null|none|empty)$/i;
const SHOWN_WIDTH = 80;

function verdict(holds: boolean, node: TreeNode, fix?: string): Comparison {
  const meaning = typeof node.value === 'number' && meaningOf(node);
  const actual = `${preview(node.value ?? null, SHOWN_WIDTH, node.isNumeral)}${meaning ? ` (${meaning})` : ''}`;
  return holds ? 'holds' : { actual, fix };
}

/** Compares a field with what a document gives as its value. `mayBeBare`: a text may stand without quotes. */
export function compare(claimed: string, node: TreeNode, record: TrafficRecord, mayBeBare: boolean): Comparison {
  const { value } = node;
  if (value === undefined || value === MASK) return 'unchecked';
  const bytes = node.offset === DERIVED ? undefined : record.bytes().subarray(node.offset, node.offset + node.size);
  const isInteger = typeof value === 'boolean' || Number.isInteger(value) || /^-?\d+$/.test(asText(value));
  const [, double, single, quoted = double ?? single] = QUOTED.exec(claimed) ?? [];
  if (quoted !== undefined) {
    const [start, end = ''] = quoted.split(/\.\.\.|…/);
    if (typeof value !== 'string') return compareName(quoted, node, record) === 'holds' ? 'holds' : 'unchecked';
    const isAbridged = start !== quoted && value.startsWith(start ?? '') && value.endsWith(end);
    return verdict(isAbridged || claimed === `"${value}"` || [unescaped(quoted), quoted].includes(value), node);
  }
  const echo = /^[0-9a-f]{2}(?: ?[0-9a-f]{2})+\b/i.exec(claimed)?.[0].replaceAll(' ', '').toLowerCase();
  if (claimed === value || (echo && echo === bytes?.toString('hex'))) return 'holds';

  const [, text, hex] = WITH_HEX.exec(claimed) ?? [];
  if (hex !== undefined && (typeof value === 'string' || isObject(value))) {
    const content = typeof value === 'string' ? Buffer.from(value).toString('hex') : value.hex;
    const isSameText = typeof value !== 'string' || text === '' || text === value;
    return verdict(content === hex.replaceAll(' ', '').toLowerCase() && isSameText, node);
  }
  const [, integer] = TYPED_INTEGER.exec(claimed) ?? [];
  if (integer && asText(value) === integer) return 'holds';
  if (integer && node.children && (isInteger || meaningOf(node) === 'string')) return verdict(false, node);
  const numeral = numeralIn(claimed, node.size, node.field.hex || node.field.bits !== undefined);
  if (numeral && isInteger) return compareNumber(numeral, node, record, bytes);
  const [fraction, decimals = ''] = /^-?\d+(?:\.(\d+))?(?=[fd]?(?:$|[ ,;]))/.exec(claimed) ?? [];
  if (typeof value === 'number' && fraction && !isInteger)
    return verdict(Math.abs(value - Number(fraction)) < 10 ** -Math.max(1, decimals.length), node);
  if (typeof value === 'boolean' && /^(?:true|false)\b/i.test(claimed))
    return verdict(value === /^t/i.test(claimed), node);
  if (typeof value === 'string' && !isInteger) {
    const [first = '', ...more] = claimed.split(/[\s,;]+/);
    const isIdentifier = /^[\da-f]+(?:[.:-][\da-f]+){2,}$/i.test(first) && /^[\da-f.:-]+$/.test(value);
    if (isIdentifier) return verdict(first.toLowerCase() === value, node);
    if (first === value || claimed.startsWith(`${value} (`)) return 'holds';
    // Several words describe a text, unless they begin as it does.
    if (mayBeBare && !DESCRIPTION.test(claimed) && (more.length === 0 || value.startsWith(`${first} `)))
      return verdict(false, node);
  }
  const [symbol] = SYMBOL.exec(claimed) ?? [];
  return !symbol || claimed[symbol.length] === '(' ? 'unchecked' : compareName(symbol, node, record);
}

function compareNumber({ readings, rest }: Numeral, node: TreeNode, record: TrafficRecord, bytes?: Buffer): Comparison {
  const actual = BigInt(node.value as string);
  const bits = 8 * (bytes?.length ?? 0);
  const isSame = (wanted: bigint): boolean =>
    wanted === actual ||
    (bits > 0 && wanted < 2n ** BigInt(bits) && BigInt.asUintN(bits, wanted) === BigInt.asUintN(bits, actual));
  const [wanted = 0n] = readings;
  const [, unit] = TIME.exec(rest) ?? [];
  // A time may be sent in seconds, milliseconds, microseconds or nanoseconds.
  const scales = unit ? [1e-3, 1, 1e3, 1e6].map((it) => it * (MILLISECONDS[unit] as number)) : [];
  if (scales.some((scale) => Math.abs(Number(wanted) * scale - Number(actual)) < 1e-6)) return 'holds';
  const [size] = SIZE.exec(rest) ?? [];
  if (!readings.some(isSame)) {
    // A length may be told as the size of what it counts, as in "5 bytes and the header".
    const isQualified = size && /\w/.test(rest.slice(size.length).replace(/\(.*/, ''));
    if (GOES_ON.test(rest) || PROSE.test(rest) || isQualified) return 'unchecked';
    return verdict(false, node, bytes && !unit && !size ? encodeLike(wanted, actual, bytes) : undefined);
  }
  const name = rest.replace(/^[\s(:,-]+|\)?\s*$/g, '');
  const byName = /^[\w .]+$/.test(name) && !size && !GOES_ON.test(rest) ? compareName(name, node, record) : 'holds';
  return byName === 'unchecked' ? 'holds' : byName;
}

/** Whether a text gives one of these sizes, in bytes or in bits. Without `needsUnit`, a number alone will do. */
export function givesSize(claimed: string, sizes: readonly number[], needsUnit: boolean): boolean {
  const { readings = [], rest = '' } = numeralIn(claimed, 0) ?? {};
  const [unit, bits] = SIZE.exec(rest) ?? [];
  const scales = unit ? [bits ? 8 : 1] : needsUnit ? [] : [1, 8];
  return scales.some((scale) => sizes.includes(Number(readings[0]) / scale));
}

/** A name is wrong only if it is surely that of something else. */
function compareName(name: string, node: TreeNode, record: TrafficRecord): Comparison {
  const meaning = meaningOf(node);
  const words = opWords(name);
  const fits = (constant: string): boolean => areSame(words, wordsOf(constant)) || areAmong(words, wordsOf(constant));
  if (meaning === undefined) return 'unchecked';
  if (fits(meaning)) return 'holds';
  const isOtherConstant = Object.values(node.field.names ?? {}).some(fits);
  const isOtherOperation = meaning === record.op && /[A-Z][._][A-Z]|[a-z]\.[A-Z]/.test(name);
  return isOtherConstant || isOtherOperation ? verdict(false, node) : 'unchecked';
}

function unescaped(text: string): string {
  try {
    return JSON.parse(`"${text}"`) as string;
  } catch {
    return text;
  }
}

/** `wanted` in the width and byte order in which `bytes` hold `actual`, if that order can be told. */
function encodeLike(wanted: bigint, actual: bigint, bytes: Buffer): string | undefined {
  const bits = 8 * bytes.length;
  if (bits === 0 || bits > 64 || wanted >= 2n ** BigInt(bits) || wanted < -(2n ** BigInt(bits - 1))) return undefined;
  const littleEndian = (value: bigint): Buffer =>
    Buffer.from(Array.from(bytes, (_, at) => Number(BigInt.asUintN(8, value >> BigInt(8 * at)))));
  const [isLittle, isBig] = [littleEndian(actual).equals(bytes), littleEndian(actual).reverse().equals(bytes)];
  if (isBig === isLittle && !(isBig && bits === 8)) return undefined;
  return (isBig ? littleEndian(wanted).reverse() : littleEndian(wanted)).toString('hex');
}
