/** tshark's options: what they mean here, or what to use instead. */

import type { TimeStyle } from '../../output/record/clock.ts';
import { UsageError } from '../usage-error.ts';

const TIMES: Readonly<Record<string, TimeStyle>> = {
  u: 'utc',
  a: 'local',
  ud: 'utc-date',
  ad: 'local-date',
  r: 'relative',
  d: 'delta',
  dd: 'delta',
  e: 'epoch',
};
const FORMATS: Readonly<Record<string, string>> = { text: 'summary', fields: 'summary', json: 'json', ek: 'json' };
const INSTEAD: Readonly<Record<string, string>> = {
  z: 'gridtap stats FILE gives the statistics, and -Y "conn == N" follows a connection',
  d: 'protocols are detected on any port; --protocol NAME forces one',
  2: 'one pass is enough, since a reply is paired with its request and names that come later are waited for',
  R: 'use -Y',
  O: 'use -V, with -Y PROTOCOL',
  E: 'use --format csv, which has a header line and quotes',
  q: 'gridtap stats FILE prints the statistics alone',
};

export function timeStyleOf(given: string | undefined): TimeStyle | undefined {
  if (given === undefined) return undefined;
  const styles = Object.entries(TIMES);
  const style = styles.find((names) => names.includes(given.toLowerCase()))?.[1];
  if (style) return style;
  const listed = styles.filter(([letter]) => letter !== 'dd').map(([letter, word]) => `${word} (${letter})`);
  throw new UsageError(`-t takes one of ${listed.join(', ')}`);
}

/** Rewrites the arguments of a command that reads captures. Throws a UsageError. */
export function adoptTsharkOptions(args: Record<string, unknown>): void {
  for (const [letter, advice] of Object.entries(INSTEAD))
    if (letter in args || (args.files as unknown[] | undefined)?.includes(`-${letter}`))
      throw new UsageError(`there is no -${letter}: ${advice}`);
  if (Array.isArray(args.r)) args.files = [...new Set([...args.r, ...((args.files as string[] | undefined) ?? [])])];
  const { T: type, V: isVerbose, field, format } = args;
  if (type !== undefined && !Object.hasOwn(FORMATS, `${type}`))
    throw new UsageError(`-T takes ${Object.keys(FORMATS).join(', ')}; --format has more`);
  if (type === 'fields' && !field) throw new UsageError('-T fields needs at least one -e FIELD');
  // JSON has every field anyway, so -V adds nothing to it, as with -T json.
  const meant = isVerbose && format !== 'json' && (type ?? 'text') === 'text' ? 'tree' : FORMATS[`${type}`];
  if (meant && format && format !== meant && type !== 'fields')
    throw new UsageError(`${type ? `-T ${type}` : '-V'} and --format ${format} contradict each other`);
  args.format ??= meant;
  if (args.format === undefined) delete args.format;
}
