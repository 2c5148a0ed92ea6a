import { type INPUT, TAP, UPSTREAM_TLS } from '../options/groups.ts';
import { UsageError } from '../usage-error.ts';

const READING_OPTIONS = ['interface', 'capture-filter', 'keylog'] satisfies (keyof typeof INPUT)[];

/** Whether `watch` is to be a tap rather than read packets. Throws a UsageError for a mixture, or for neither. */
export function asksForTap(args: { readonly files?: readonly string[] } & Readonly<Record<string, unknown>>): boolean {
  const given = (names: readonly string[]): string[] =>
    names.filter((name) => args[name] !== undefined).map((name) => `--${name}`);
  if (args.raw) throw new UsageError('watch needs the times of packets, and --raw input has none; use stats');
  const [reading] = [...(args.files?.length ? ['a FILE'] : []), ...given(READING_OPTIONS)];
  if (args.listen !== undefined || args.to !== undefined) {
    if (reading) throw new UsageError(`--listen and --to cannot be combined with ${reading}; watch takes one source`);
    return true;
  }
  const [tapping] = given(Object.keys({ ...TAP, ...UPSTREAM_TLS }));
  if (tapping) throw new UsageError(`${tapping} is an option of the tap, and needs --listen and --to`);
  if (!args.files?.length && args.interface === undefined)
    throw new UsageError(
      'name a capture FILE, - for stdin, -i INTERFACE, or --listen and --to; see gridtap watch --help',
    );
  return false;
}
