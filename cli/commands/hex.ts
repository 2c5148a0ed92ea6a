import { existsSync } from 'node:fs';
import { PastedHex } from '../../verify/pasted-hex.ts';
import type { Form } from '../../verify/reading.ts';
import { readTextInput } from '../inputs/text-file.ts';
import type { DecodingArguments, FormatArguments } from '../options/groups.ts';
import { setUp } from '../options/setup.ts';
import { guardOutputs } from '../printing/output-guard.ts';
import { Printer } from '../printing/printer.ts';
import { say } from '../printing/stderr.ts';
import { Run } from '../process/run.ts';

export async function hex(
  args: DecodingArguments & FormatArguments & { readonly text?: readonly string[]; readonly as?: Form },
): Promise<number> {
  const setup = await setUp(args);
  const given = args.text?.length ? args.text.join(' ') : '-';
  if (given === '-' && process.stdin.isTTY) say('Paste the hex, then press Ctrl-D.');
  const isFile = given === '-' || (/[^0-9a-f\s]/i.test(given) && existsSync(given));
  const text = isFile ? await readTextInput(given) : given.replace(/\r\n?/g, '\n');
  const source = new PastedHex(text, setup.settings.limits, args.from, args.as);
  guardOutputs(args);
  const printer = await Printer.open(
    { ...args, format: args.format ?? (args.field ? undefined : 'tree') },
    setup.vocabulary,
  );
  const run = new Run(source, setup);
  await run.into(printer);
  return run.exitStatus(args.strict);
}
