import { stringify } from '../../output/text/json-values.ts';
import { nearest } from '../../records/text/nearest.ts';
import { padEnd } from '../../records/text/terminal-text.ts';
import type { DecodingArguments, ListingArguments } from '../options/groups.ts';
import { setUp } from '../options/setup.ts';
import { print } from '../printing/output.ts';
import { guardOutputs } from '../printing/output-guard.ts';
import { say } from '../printing/stderr.ts';

const WIDEST_NAME_COLUMN = 48;

export async function fields(
  args: DecodingArguments & ListingArguments & { readonly pattern?: string },
): Promise<number> {
  const { pattern = '', format } = args;
  const { vocabulary } = await setUp(args);
  const all = vocabulary.entries();
  guardOutputs({});
  const parts = pattern.toLowerCase().split('*');
  const holdsPattern = (text: string): boolean => {
    let at = 0;
    return parts.every((part) => {
      const found = text.toLowerCase().indexOf(part, at);
      at = found + part.length;
      return found >= 0;
    });
  };
  const byName = all.filter(({ name }) => holdsPattern(name));
  const entries = byName.length > 0 ? byName : all.filter(({ description }) => holdsPattern(description));
  if (entries.length === 0) {
    const names = vocabulary.suggestions();
    say(`gridtap: no name or meaning holds "${pattern}"; the nearest name is ${nearest(pattern, names)}`);
  }
  const width = Math.min(WIDEST_NAME_COLUMN, Math.max(0, ...entries.map(({ name }) => name.length)));
  await print((paint) =>
    entries
      .map((entry) =>
        format === 'json'
          ? `${stringify(entry)}\n`
          : `${paint(padEnd(entry.name, width), 'name')}  ${paint(entry.type.padEnd(10), 'dim')}  ${entry.description}\n`,
      )
      .join(''),
  );
  return 0;
}
