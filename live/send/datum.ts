import type { Datum } from '../../dissectors/engine/send.ts';
import { SettingError } from '../../dissectors/engine/settings.ts';

const DOUBLE = /^[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|Infinity)$|^NaN$/;
const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

function integer(text: string, bits: number): bigint | undefined {
  const value = /^[+-]?\d+$/.test(text) ? BigInt(text) : undefined;
  return value !== undefined && BigInt.asIntN(bits, value) === value ? value : undefined;
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function bytes(text: string): Buffer | undefined {
  const digits = text.replace(/\s/g, '');
  return digits.length % 2 === 0 && !/[^0-9a-f]/i.test(digits) ? Buffer.from(digits, 'hex') : undefined;
}

/** For each prefix: what must follow it, and how that is read. */
const PREFIXES: { readonly [Type in Datum['type']]: readonly [string, (text: string) => Datum['value'] | undefined] } =
  {
    string: ['text', (text) => text],
    int: ['a whole number of 32 bits', (text) => (integer(text, 32) === undefined ? undefined : Number(text))],
    long: ['a whole number of 64 bits', (text) => integer(text, 64)],
    double: ['a number', (text) => (DOUBLE.test(text.replace(/E(?=[+-]?\d)/, 'e')) ? Number(text) : undefined)],
    bool: ['true or false', (text) => (text === 'true' ? true : text === 'false' ? false : undefined)],
    uuid: ['a UUID with its hyphens', (text) => (UUID.test(text) ? text : undefined)],
    json: ['JSON', (text) => (isJson(text) ? text : undefined)],
    hex: ['pairs of hex digits', bytes],
  };

/** A string, unless it begins with the name of a type and a colon. Throws a SettingError. */
export function parseDatum(argument: string): Datum {
  const [prefix = '', type = ''] = /^(\w+):/.exec(argument) ?? [];
  if (!Object.hasOwn(PREFIXES, type)) return { type: 'string', value: argument };
  const [expected, read] = PREFIXES[type as Datum['type']];
  const value = read(argument.slice(prefix.length));
  if (value === undefined)
    throw new SettingError(`${prefix} takes ${expected}; if "${argument}" is a string, put string: in front`);
  return { type, value } as Datum;
}
