import { reportOn } from '../../library/work/analysis.ts';
import { reportContents } from '../../output/report/contents.ts';
import { openSource } from '../inputs/open-source.ts';
import { resolveInput } from '../inputs/resolve-input.ts';
import type { DecodingArguments, InputArguments, ReportArguments } from '../options/groups.ts';
import { setUp } from '../options/setup.ts';
import { reportPrinter, rowsAskedFor } from '../printing/print-report.ts';
import { warn } from '../printing/stderr.ts';
import { statusWith } from '../process/fail-on.ts';
import { Run } from '../process/run.ts';

export async function stats(
  args: InputArguments & DecodingArguments & ReportArguments,
  input = resolveInput(args),
): Promise<number> {
  const setup = await setUp(args, input.limits);
  const rows = rowsAskedFor(args);
  const source = await openSource(args, input, warn);
  const printReport = reportPrinter(args, rows);

  const run = new Run(source, setup);
  const report = await reportOn(run, input.limits, rows, setup.redactor);
  await printReport(
    () => report,
    (mostRows) => reportContents(source.name, report, mostRows),
  );
  run.sayWhatIsMissing();
  return statusWith(run.exitStatus(args.strict), report.findings, args);
}
