import { openSource } from '../inputs/open-source.ts';
import type { DecodingArguments, FormatArguments, InputArguments } from '../options/groups.ts';
import { setUp } from '../options/setup.ts';
import { guardOutputs } from '../printing/output-guard.ts';
import { Printer } from '../printing/printer.ts';
import { warn } from '../printing/stderr.ts';
import { Run } from '../process/run.ts';

export async function decode(args: InputArguments & DecodingArguments & FormatArguments): Promise<number> {
  const setup = await setUp(args);
  const run = new Run(await openSource(args, setup.settings.limits, warn, args.count === undefined), setup);
  guardOutputs(args);
  const printer = await Printer.open(args, setup.vocabulary);
  await run.into(printer);
  if (!printer.output.closed) run.sayWhatPassed();
  return run.exitStatus(args.strict);
}
