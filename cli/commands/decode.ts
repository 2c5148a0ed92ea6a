import { warn } from '../messages.ts';
import { openSource } from '../open-source.ts';
import type { DecodingArguments, FormatArguments, InputArguments } from '../options.ts';
import { guardOutputs } from '../output-guard.ts';
import { Printer } from '../printer.ts';
import { Run } from '../run.ts';
import { setUp } from '../setup.ts';

export async function decode(args: InputArguments & DecodingArguments & FormatArguments): Promise<number> {
  const setup = await setUp(args);
  const run = new Run(await openSource(args, setup.settings.limits, warn, args.count === undefined), setup);
  guardOutputs(args);
  const printer = await Printer.open(args, setup.vocabulary);
  await run.into(printer);
  if (!printer.output.closed) run.sayWhatPassed();
  return run.exitStatus(args.strict);
}
