/** The values of java.time, in the words of their own `toString`. */

import { COMMON } from '../engine/common.ts';
import type { Reader } from '../engine/reader.ts';

/** The class as which all of them are serialized. */
export const TIME_PROXY = 'java.time.Ser';
const DAY_SECONDS = 86_400n;
/** The calendar repeats after 400 years, which brings any year into the range of a JavaScript date. */
const CYCLE = { years: 400n, days: 146_097n } as const;
const QUARTER_HOUR_SECONDS = 900;
const OFFSET_IN_SECONDS = 127;
const ZONE_REGION = 7;

export const twoDigits = (value: number): string => `${value}`.padStart(2, '0');

/** The decimals of a second, in groups of three. */
export function fraction(nanos: number): string {
  return nanos === 0 ? '' : `.${`${nanos}`.padStart(9, '0').replace(/(?:000){1,2}$/, '')}`;
}

export function offsetText(offsetSeconds: number): string {
  if (offsetSeconds === 0) return 'Z';
  const seconds = Math.abs(offsetSeconds);
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, ...(seconds % 60 ? [seconds % 60] : [])];
  return `${offsetSeconds < 0 ? '-' : '+'}${parts.map(twoDigits).join(':')}`;
}

export function yearText(year: number, plusSign = '+'): string {
  return `${year < 0 ? '-' : year > 9999 ? plusSign : ''}${`${Math.abs(year)}`.padStart(4, '0')}`;
}

type Layout = (r: Reader, readText: () => string) => string;

const date: Layout = (r) => `${yearText(r.i32())}-${twoDigits(r.u8())}-${twoDigits(r.u8())}`;

/** Zeros at the end are left out, and the last part that is there has its bits inverted. */
const time: Layout = (r) => {
  const parts: number[] = [];
  while (parts.length < 3 && (parts.at(-1) ?? 0) >= 0) parts.push(r.i8());
  const nanos = (parts.at(-1) as number) < 0 ? 0 : r.i32();
  const [hour = 0, minute = 0, second = 0] = parts.map((part) => (part < 0 ? ~part : part));
  return `${twoDigits(hour)}:${twoDigits(minute)}${second || nanos ? `:${twoDigits(second)}` : ''}${fraction(nanos)}`;
};

const dateTime: Layout = (r, readText) => `${date(r, readText)}T${time(r, readText)}`;

const offset: Layout = (r) => {
  const quarters = r.i8();
  return offsetText(quarters === OFFSET_IN_SECONDS ? r.i32() : quarters * QUARTER_HOUR_SECONDS);
};

const zoned: Layout = (r, readText) => {
  const text = dateTime(r, readText) + offset(r, readText);
  if (r.u8() === ZONE_REGION) return `${text}[${readText()}]`;
  offset(r, readText);
  return text;
};

export const instant = (r: Reader): string => {
  const seconds = BigInt(r.i64());
  const cycles = seconds / (CYCLE.days * DAY_SECONDS);
  const within = new Date(Number(seconds - cycles * CYCLE.days * DAY_SECONDS) * 1000);
  const year = within.getUTCFullYear() + Number(cycles * CYCLE.years);
  return `${yearText(year)}${within.toISOString().slice(4, 19)}${fraction(r.i32())}Z`;
};

export const duration = (r: Reader): string => {
  const total = BigInt(r.i64()) * 1_000_000_000n + BigInt(r.i32());
  const [sign, nanos] = total < 0n ? ['-', -total] : ['', total];
  const seconds = nanos / 1_000_000_000n;
  const rest = `${seconds % 60n}${fraction(Number(nanos % 1_000_000_000n)).replace(/0+$/, '')}`;
  const parts = [`${seconds / 3600n}H`, `${(seconds / 60n) % 60n}M`, `${rest}S`].filter((part) => !/^0.$/.test(part));
  return `PT${parts.map((part) => sign + part).join('') || '0S'}`;
};

const period: Layout = (r) => {
  const parts = ['Y', 'M', 'D'].map((unit) => `${r.i32()}${unit}`).filter((part) => !part.startsWith('0'));
  return `P${parts.join('') || '0D'}`;
};

/** By the byte that comes first, from 1. */
const CLASSES: readonly (readonly [name: string, layout: Layout])[] = [
  ['Duration', duration],
  ['Instant', instant],
  ['LocalDate', date],
  ['LocalTime', time],
  ['LocalDateTime', dateTime],
  ['ZonedDateTime', zoned],
  ['ZoneId', (_, readText) => readText()],
  ['ZoneOffset', offset],
  ['OffsetTime', (r, readText) => time(r, readText) + offset(r, readText)],
  ['OffsetDateTime', (r, readText) => dateTime(r, readText) + offset(r, readText)],
  ['Year', (r) => `${r.i32()}`],
  ['YearMonth', (r) => `${yearText(r.i32(), '')}-${twoDigits(r.u8())}`],
  ['MonthDay', (r) => `--${twoDigits(r.u8())}-${twoDigits(r.u8())}`],
  ['Period', period],
];

/** What a `java.time.Ser` wrote. Each kind of stream has its own way with text. It records nothing. */
export function javaTime(r: Reader, readText: () => string): string {
  const code = r.u8();
  const [name, layout] = CLASSES[code - 1] ?? r.failLast(COMMON.badValue, `java.time has no type ${code}`, 1);
  return r.typed(layout(r, readText), `java.time.${name}`);
}
