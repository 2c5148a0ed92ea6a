import { existsSync } from 'node:fs';
import { PastedHex } from '../../verify/pasted-hex.ts';
import { say } from '../messages.ts';
import type { DecodingArguments, FormatArguments } from '../options.ts';
import { guardOutputs } from '../output-guard.ts';
import { Printer } from '../printer.ts';
import { Run } from '../run.ts';
import { setUp } from '../setup.ts';
import { readTextInput } from '../text-file.ts';

export async function hex(
  args: DecodingArguments & FormatArguments & { readonly text?: readonly string[] },
): Promise<number> {
  const setup = await setUp(args);
  const given = args.text?.length ? args.text.join(' ') : '-';
  if (given === '-' && process.stdin.isTTY) say('Paste the hex, then press Ctrl-D.');
  const isFile = given === '-' || (/[^0-9a-f\s]/i.test(given) && existsSync(given));
  const source = new PastedHex(isFile ? await readTextInput(given) : given.replace(/\r\n?/g, '\n'), args.from);
  guardOutputs(args);
  const printer = await Printer.open(
    { ...args, format: args.format ?? (args.field ? undefined : 'tree') },
    setup.vocabulary,
  );
  const run = new Run(source, setup);
  await run.into(printer);
  return run.exitStatus(args.strict);
}
