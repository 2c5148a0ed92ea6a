import { SettingError } from '../../dissectors/engine/settings.ts';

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
  if (!(count >= 1)) throw new SettingError(`${option} takes a whole number above 0, not "${text}"`);
  return count;
}

const MILLIS: Readonly<Record<string, number>> = {
  ms: 1,
  s: 1000,
  m: 60_000,
  min: 60_000,
  h: 3_600_000,
  d: 86_400_000,
};
/** Of a timer. */
const LONGEST_MS = 2 ** 31;

/** A bare number counts seconds. */
export function parseMillis(option: string, text: string, longest = LONGEST_MS): number {
  const [, amount, unit = 's'] = /^(\d*\.?\d+)([a-z]+)?$/.exec(text) ?? [];
  const millis = Math.ceil(Number((Number(amount) * Number(MILLIS[unit])).toPrecision(15)));
  if (!(millis > 0)) throw new SettingError(`${option} takes a time such as 500ms or 3s, not "${text}"`);
  if (millis >= longest)
    throw new SettingError(`${option} takes at most ${Math.floor(longest / 3_600_000)}h, not ${text}`);
  return millis;
}
