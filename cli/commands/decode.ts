import { openSource } from '../inputs/open-source.ts';
import { resolveInput } from '../inputs/resolve-input.ts';
import type { DecodingArguments, ExtractArguments, FormatArguments, InputArguments } from '../options/groups.ts';
import { setUp } from '../options/setup.ts';
import { guardOutputs } from '../printing/output-guard.ts';
import { Printer } from '../printing/printer.ts';
import { warn } from '../printing/stderr.ts';
import { Run } from '../process/run.ts';
import { UsageError } from '../usage-error.ts';

export async function decode(
  args: InputArguments & DecodingArguments & FormatArguments & ExtractArguments,
  input = resolveInput(args),
): Promise<number> {
  if (args.trees && args.write === undefined) throw new UsageError('--trees needs -w FILE');
  const setup = await setUp(args, input.limits);
  const source = await openSource(args, input, warn);
  const run = new Run(source, setup);
  guardOutputs({ ...args, write: undefined, extract: args.write });
  const extract =
    args.write === undefined
      ? undefined
      : new (await import('../printing/extract-file.ts')).ExtractFile(args.write, source, args.trees);
  const printer = await Printer.open(args, setup.vocabulary, setup.redactor);
  await run.into(printer, extract);
  if (!printer.output.closed) run.sayWhatPassed();
  await extract?.write(setup.settings, run.interrupted || printer.output.closed);
  return run.exitStatus(args.strict);
}
