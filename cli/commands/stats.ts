import { Collector, DEFAULT_ROWS } from '../../analysis/collector.ts';
import { reportHtml } from '../../output/report/html.ts';
import { reportOf } from '../../output/report/report.ts';
import { pageFor, reportText } from '../../output/report/text.ts';
import { stringify } from '../../output/text/json-values.ts';
import { openSource } from '../inputs/open-source.ts';
import { resolveInput } from '../inputs/resolve-input.ts';
import type { DecodingArguments, InputArguments, ReportArguments } from '../options/groups.ts';
import { parseCount } from '../options/quantities.ts';
import { setUp } from '../options/setup.ts';
import { Output, print } from '../printing/output.ts';
import { guardOutputs } from '../printing/output-guard.ts';
import { warn } from '../printing/stderr.ts';
import { Run } from '../process/run.ts';
import { UsageError } from '../usage-error.ts';

const MOST_ROWS = 10_000;

export async function stats(
  args: InputArguments & DecodingArguments & ReportArguments,
  input = resolveInput(args),
): Promise<number> {
  const setup = await setUp(args, input.limits);
  const rows = args.top === undefined ? DEFAULT_ROWS : parseCount('--top', args.top);
  if (rows > MOST_ROWS) throw new UsageError(`--top can be at most ${MOST_ROWS}`);
  const source = await openSource(args, input, warn);
  guardOutputs(args);
  const htmlFile = args.html === undefined ? undefined : new Output(args.html, args['show-secrets']);

  const collector = new Collector(input.limits, rows);
  const run = new Run(source, setup);
  await run.into(collector);
  const report = reportOf(collector.analyse(source.census));
  const screen = pageFor(process.stdout);
  const page = args.all || args.top ? { ...screen, height: Number.POSITIVE_INFINITY, mostRows: rows } : screen;

  if (htmlFile) await print(() => reportHtml(source.name, args.filter, report), htmlFile);
  if (args.html !== '-')
    await print((paint) =>
      args.format === 'json' ? `${stringify(report)}\n` : reportText(source.name, report, page, paint),
    );
  run.sayWhatIsMissing();
  return run.exitStatus(args.strict);
}
