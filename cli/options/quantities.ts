import { type Limits, limitsWith } from '../../records/limits.ts';
import { UsageError } from '../usage-error.ts';

const SIZES: Readonly<Record<string, number>> = {
  '': 1,
  k: 1e3,
  m: 1e6,
  g: 1e9,
  ki: 2 ** 10,
  mi: 2 ** 20,
  gi: 2 ** 30,
};

export function parseCount(option: string, text: string): number {
  const [, digits, unit = ''] = /^(\d{1,15})(?:([kmg]i?)b?)?$/.exec(text.toLowerCase()) ?? [];
  const count = Number(digits) * (SIZES[unit] ?? 1);
  if (!(count >= 1)) throw new UsageError(`${option} takes a whole number above 0, not "${text}"`);
  return count;
}

/** A bare number counts seconds. */
export function parseMillis(option: string, text: string): number {
  const [, amount, unit] = /^(\d*\.?\d+)(ms|s)?$/.exec(text) ?? [];
  const millis = Number(amount) * (unit === 'ms' ? 1 : 1000);
  if (!(millis > 0 && millis < 2 ** 31))
    throw new UsageError(`${option} takes a time such as 500ms or 3s, not "${text}"`);
  return millis;
}

export function parseLimits(given: readonly string[] = []): Limits {
  return limitsWith(
    given.map((setting) => {
      const [name = '', value] = setting.split('=');
      return [name, value === undefined ? Number.NaN : parseCount(`--limit ${name}`, value)];
    }),
  );
}
