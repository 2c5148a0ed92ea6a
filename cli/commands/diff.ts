import { type ComparedInput, readBoth } from '../../library/work/comparison.ts';
import { diffContents, diffOf } from '../../output/report/diff.ts';
import type { Source } from '../../records/sources/source.ts';
import { openSource } from '../inputs/open-source.ts';
import { readAhead } from '../inputs/resolve-input.ts';
import type { DecodingArguments, InputArguments, ReportArguments } from '../options/groups.ts';
import { setUp } from '../options/setup.ts';
import { reportPrinter, rowsAskedFor } from '../printing/print-report.ts';
import { warn } from '../printing/stderr.ts';
import { statusWith } from '../process/fail-on.ts';
import { Run } from '../process/run.ts';
import { UsageError } from '../usage-error.ts';

type Arguments = Pick<InputArguments, 'keylog'> &
  DecodingArguments &
  ReportArguments & { readonly before: string; readonly after: string };

export async function diff(args: Arguments): Promise<number> {
  if (args.before === '-' && args.after === '-') throw new UsageError('only one of the two captures can be stdin');
  const setup = await setUp(args);
  const rows = rowsAskedFor(args);
  const open = async (path: string): Promise<ComparedInput> => {
    const reopen = (): Promise<Source> => openSource(args, readAhead({ ...args, files: [path] }), warn);
    const source = await reopen();
    return { source, reopen: source.live || path === '-' ? undefined : reopen };
  };
  const inputs = [await open(args.before), await open(args.after)] as const;
  const printReport = reportPrinter({ ...args, files: [args.before, args.after] }, rows);

  const both = await readBoth(...inputs, {
    settings: setup.settings,
    rows,
    redactor: setup.redactor,
    runOf: (source, settings) => new Run(source, { ...setup, settings }),
    warn,
  });
  if ('cutShort' in both) {
    warn(both.why);
    return both.cutShort.exitStatus(false);
  }
  const { before, after, runs } = both;
  await printReport(
    () => diffOf(before, after),
    (mostRows) => diffContents(before, after, mostRows),
  );
  for (const run of runs) run.sayWhatIsMissing(`${run.source.name}: `);
  return statusWith(Math.max(...runs.map((run) => run.exitStatus(args.strict))), after.report.findings, args);
}
