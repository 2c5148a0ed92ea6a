import { Collector } from '../../analysis/collector.ts';
import type { Analysis } from '../../analysis/report.ts';
import { Side } from '../../analysis/side.ts';
import { type Capture, diffContents, diffOf } from '../../output/report/diff.ts';
import { reportOf } from '../../output/report/report.ts';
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

interface Reading {
  readonly source: Source;
  readonly run: Run;
  readonly side: Side;
}

export async function diff(args: Arguments): Promise<number> {
  if (args.before === '-' && args.after === '-') throw new UsageError('only one of the two captures can be stdin');
  const own = await setUp(args);
  const setup = { ...own, settings: { ...own.settings, decoders: new Map() } };
  const rows = rowsAskedFor(args);
  const open = (path: string): Promise<Source> => openSource(args, readAhead({ ...args, files: [path] }), warn);
  const read = async (source: Source): Promise<Reading> => {
    const [run, side] = [new Run(source, setup), new Side(new Collector(setup.settings.limits, rows))];
    await run.into(side);
    return { source, run, side };
  };

  const sources = [await open(args.before), await open(args.after)] as const;
  const printReport = reportPrinter({ ...args, files: [args.before, args.after] }, rows);
  const first = await read(sources[0]);
  if (first.run.exitStatus(false) !== 0) return giveUp(first);
  const second = await read(sources[1]);
  const withAllNames = async (reading: Reading, path: string): Promise<Reading> => {
    const { source, side } = reading;
    if (!side.gainsByRereading || second.run.interrupted) return reading;
    if (!source.live && path !== '-') return read(await open(path));
    warn(`${source.name} cannot be read twice, so it lacks names that were learned later`);
    return reading;
  };
  const before = await withAllNames(first, args.before);
  if (before.run.exitStatus(false) !== 0) return giveUp(before);
  const after = await withAllNames(second, args.after);

  const earlier = captureOf(before, before.side.collector.analyse(before.source.census));
  const later = captureOf(after, after.side.collector.analyse(after.source.census, before.side.collector));
  await printReport(
    () => diffOf(earlier, later),
    (mostRows) => diffContents(earlier, later, mostRows),
  );
  for (const { run, source } of [before, after]) run.sayWhatIsMissing(`${source.name}: `);
  const status = Math.max(before.run.exitStatus(args.strict), after.run.exitStatus(args.strict));
  return statusWith(status, later.report.findings, args);
}

function giveUp({ run, source }: Reading): number {
  warn(`interrupted before the end of ${source.name}, so nothing was compared`);
  return run.exitStatus(false);
}

function captureOf({ source, side }: Reading, analysis: Analysis): Capture {
  return { name: source.name, seconds: side.span.micros / 1e6, report: reportOf(analysis) };
}
