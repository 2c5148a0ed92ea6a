import type { Redactor } from '../../output/redact/redactor.ts';
import { collectorFor } from '../../output/redact/renaming.ts';
import { type Report, reportOf } from '../../output/report/report.ts';
import type { Limits } from '../../records/limits.ts';
import type { Sink } from '../../records/run-source.ts';
import type { Source } from '../../records/sources/source.ts';

/** One reading of a source. A command's has signals and a progress bar, and the library's has neither. */
export interface SourceRun {
  readonly source: Source;
  readonly interrupted: boolean;
  into(sink: Sink): Promise<void>;
}

export async function reportOn(run: SourceRun, limits: Limits, rows?: number, redactor?: Redactor): Promise<Report> {
  const collector = collectorFor(limits, redactor, rows);
  await run.into(collector);
  return reportOf(collector.analyse(run.source.census), redactor);
}
