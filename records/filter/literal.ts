import { nearest } from '../text/nearest.ts';
import { addressTest, HIGHEST_PORT, hostNameTest } from './address.ts';
import { FilterError } from './filter-error.ts';
import type { Domain } from './members.ts';
import type { Token } from './tokens.ts';

export type Scalar = string | number | boolean | null;

/** How a value stands to a literal: below, at or above zero, or NaN if the two cannot be compared. */
export type Order = (value: Scalar) => number;

const MICROS: Readonly<Record<string, number>> = { ns: 1e-3, us: 1, µs: 1, ms: 1e3, s: 1e6, m: 6e7, min: 6e7, h: 36e8 };
const BYTES: Readonly<Record<string, number>> = {
  b: 1,
  kb: 1e3,
  mb: 1e6,
  gb: 1e9,
  kib: 2 ** 10,
  mib: 2 ** 20,
  gib: 2 ** 30,
};
const INTEGER = /^-?\d{1,400}$/;
const DECIMAL = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i;
const QUANTITY = /^(-?\d*\.?\d+(?:e[+-]?\d+)?)([a-zµ]*)$/;

const sign = <T extends string | number | bigint>(a: T, b: T): number =>
  a < b ? -1 : a > b ? 1 : a === b ? 0 : Number.NaN;

/** `ordered`: the operator is one of < <= > >=. */
export function orderFor(token: Token, domain: Domain, ordered: boolean): Order {
  const { text } = token;
  const refuse = (why: string): never => {
    throw new FilterError(why, token.position, token.length);
  };
  if (typeof domain !== 'string') {
    if (!domain.includes(text))
      refuse(`expected one of ${domain.join(', ')}; did you mean "${nearest(text, domain)}"?`);
    return (value) => sign(domain.indexOf(value as string), domain.indexOf(text));
  }
  if (domain === 'time') return timeOrder(text) ?? refuse('expected a time such as 2025-01-31T12:00:00Z, or 12:00:00');
  if (domain === 'address' || domain === 'ipv4' || domain === 'ipv6') {
    const isName = domain === 'address' && token.type === 'string';
    const isIt = (isName && hostNameTest(text)) || addressTest(text, domain);
    if (typeof isIt === 'string') return refuse(isIt);
    // An address that is not the one named sorts before or after it, part by part.
    return (value) => (isIt(`${value}`) ? 0 : ordered ? `${value}`.localeCompare(text, 'en', { numeric: true }) : 1);
  }
  if (domain === 'port' && !(/^(?:\d+|0x[0-9a-f]+)$/i.test(text) && Number(text) <= HIGHEST_PORT))
    refuse(`expected a port, from 0 to ${HIGHEST_PORT}`);
  if (domain === 'seconds') {
    const micros = DECIMAL.test(text) ? Number(text) * 1e6 : quantityOf(text, 'duration');
    const seconds = Number(
      (Number(micros ?? refuse('expected seconds, such as 1.5, or a duration such as 500ms')) / 1e6).toPrecision(15),
    );
    return numberOrder(seconds, text);
  }

  const quantity = domain !== 'any' || token.type === 'word' ? quantityOf(text, domain) : undefined;
  if (domain === 'number' && !ordered && typeof quantity === 'number' && !Number.isInteger(quantity))
    refuse('this is a whole number, so it never equals a fraction');
  if (quantity !== undefined) return numberOrder(quantity, text);
  if (domain === 'duration') refuse('expected a duration such as 500us, 5ms or 2s');
  if (domain === 'number') refuse('expected a number, or a size such as 10kB or 2MiB');
  if (ordered && token.type === 'word' && QUANTITY.test(text)) refuse("give this field's number without a unit");
  return (value) => (ordered && typeof value !== 'string' ? Number.NaN : sign(`${value}`, text));
}

function quantityOf(text: string, domain: Domain): number | bigint | undefined {
  if (INTEGER.test(text) || /^0x[0-9a-f]{1,400}$/i.test(text)) return BigInt(text);
  const [, amount, unit = ''] = QUANTITY.exec(text.toLowerCase()) ?? [];
  const units = domain === 'duration' ? MICROS : BYTES;
  const factor = unit === '' ? 1 : Object.hasOwn(units, unit) ? units[unit] : undefined;
  if (amount && factor === 1) return Number(amount);
  // Rounding undoes the product's binary error: 1.1ms is 1100.
  return amount && factor ? Number((Number(amount) * factor).toPrecision(15)) : undefined;
}

/** 64-bit integers and decimals are strings in a record. The integers are compared exactly. */
function numberOrder(quantity: number | bigint, text: string): Order {
  const approximate = Number(quantity);
  return (value) => {
    if (typeof value !== 'string') return value === null ? Number.NaN : sign(Number(value), approximate);
    if (value === text) return 0;
    if (typeof quantity === 'bigint' && INTEGER.test(value)) return sign(BigInt(value), quantity);
    return DECIMAL.test(value) ? sign(Number(value), approximate) : Number.NaN;
  };
}

const DATE_AND_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:\.(\d{1,9}))?(Z|[+-]\d\d:\d\d)?)?$/;
const TIME_OF_DAY = /^((?:[01]\d|2[0-3]):[0-5]\d)(:[0-5]\d)?(?:\.(\d{1,9}))?$/;

const MONTHS = 'JanFebMarAprMayJunJulAugSepOctNovDec';

/** Wireshark writes `Dec 20, 2026 07:16:13.1 UTC`. */
function inIsoForm(text: string): string {
  const [, month = '', day = '', year, time] = /^(\w{3}) +(\d\d?), (\d{4}) (\S+)(?: UTC)?$/.exec(text) ?? [];
  const twoDigits = (number: number | string): string => `${number}`.padStart(2, '0');
  return year ? `${year}-${twoDigits(MONTHS.indexOf(month) / 3 + 1)}-${twoDigits(day)}T${time}` : text;
}

function timeOrder(text: string): Order | undefined {
  const inNanos = (iso: string): string => iso.slice(0, -1).padEnd(29, '0');
  const [, minute, second = ':00', fraction = ''] = TIME_OF_DAY.exec(text) ?? [];
  if (minute) return (value) => sign(inNanos(`${value}`).slice(11), `${minute}${second}.${fraction.padEnd(9, '0')}`);
  const [, date, time = '00:00', digits = '', zone = 'Z'] = DATE_AND_TIME.exec(inIsoForm(text)) ?? [];
  const timestamp = new Date(`${date}T${time}${zone}`);
  if (!date || Number.isNaN(timestamp.getTime()) || !new Date(date).toISOString().startsWith(date)) return undefined;
  const wanted = inNanos(`${timestamp.toISOString().slice(0, 20)}${digits}Z`);
  return (value) => sign(inNanos(`${value}`), wanted);
}
