import type { Collector } from '../../analysis/collector.ts';
import { Side } from '../../analysis/side.ts';
import type { Redactor } from '../../output/redact/redactor.ts';
import { collectorFor } from '../../output/redact/renaming.ts';
import type { Capture } from '../../output/report/diff.ts';
import { reportOf } from '../../output/report/report.ts';
import type { Source } from '../../records/sources/source.ts';
import type { PipelineSettings } from '../../records/streams/shared-state.ts';
import type { SourceRun } from './analysis.ts';

export interface ComparedInput {
  readonly source: Source;
  /** Left out if it cannot be read twice. */
  readonly reopen: (() => Source | Promise<Source>) | undefined;
}

interface Comparing<Run> {
  readonly settings: PipelineSettings;
  readonly rows: number | undefined;
  readonly redactor?: Redactor | undefined;
  runOf(source: Source, settings: PipelineSettings): Run;
  warn(text: string): void;
}

interface Reading<Run> {
  readonly run: Run;
  readonly side: Side;
}

type Compared<Run> =
  | { readonly before: Capture; readonly after: Capture; readonly runs: readonly [Run, Run] }
  | { readonly cutShort: Run; readonly why: string };

/** Reads two captures, each with the names that either teaches. */
export async function readBoth<Run extends SourceRun>(
  earlier: ComparedInput,
  later: ComparedInput,
  { settings: own, rows, redactor, runOf, warn }: Comparing<Run>,
): Promise<Compared<Run>> {
  const settings = { ...own, decoders: new Map() };
  const read = async (source: Source): Promise<Reading<Run>> => {
    const [run, side] = [runOf(source, settings), new Side(collectorFor(settings.limits, redactor, rows))];
    await run.into(side);
    return { run, side };
  };

  const first = await read(earlier.source);
  if (isCutShort(first.run)) return giveUp(first.run);
  const second = await read(later.source);
  const withAllNames = async (reading: Reading<Run>, { source, reopen }: ComparedInput): Promise<Reading<Run>> => {
    if (!reading.side.gainsByRereading || second.run.interrupted) return reading;
    if (reopen) return read(await reopen());
    warn(`${source.name} cannot be read twice, so it lacks names that were learned later`);
    return reading;
  };
  const before = await withAllNames(first, earlier);
  if (isCutShort(before.run)) return giveUp(before.run);
  const after = await withAllNames(second, later);
  return {
    before: captureOf(before, redactor),
    after: captureOf(after, redactor, before.side.collector),
    runs: [before.run, after.run],
  };
}

/** An interrupt is the normal end of a live source. */
function isCutShort({ interrupted, source }: SourceRun): boolean {
  return interrupted && !source.live;
}

function giveUp<Run extends SourceRun>(run: Run): Compared<Run> {
  return { cutShort: run, why: `interrupted before the end of ${run.source.name}, so nothing was compared` };
}

function captureOf({ run: { source }, side }: Reading<SourceRun>, redactor?: Redactor, baseline?: Collector): Capture {
  const report = reportOf(side.collector.analyse(source.census, baseline), redactor);
  return { name: source.name, seconds: side.span.micros / 1e6, report };
}
