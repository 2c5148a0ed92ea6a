import { MOST_ROWS } from '../analysis/report.ts';
import { SettingError } from '../dissectors/engine/settings.ts';
import type { Diff } from '../output/report/diff.ts';
import type { Report } from '../output/report/report.ts';
import type { Captures, ReportOptions } from './api.ts';
import { translated } from './errors.ts';
import { holdErrors, openCaptures } from './inputs.ts';
import { OPTIONS_OF, refuseUnknown, wholeNumber } from './known-options.ts';
import { asJson } from './plain.ts';
import { Run, setUp } from './run.ts';
import type { ComparedInput } from './work/comparison.ts';

/** The report on a capture, as `gridtap stats --format json` prints it. */
export async function analyze(capture: Captures, options: ReportOptions = {}): Promise<Report> {
  holdErrors([capture], options);
  try {
    refuseUnknown(options, OPTIONS_OF.report);
    const rows = wholeNumber('top', options.top, MOST_ROWS);
    const { reportOn } = await import('./work/analysis.ts');
    const setup = await setUp(options);
    const run = new Run(openCaptures(capture, setup.settings, options), setup);
    const report = await reportOn(run, setup.settings.limits, rows, setup.redactor);
    run.warnOfWhatIsMissing();
    return asJson(report);
  } catch (error) {
    throw translated(error);
  }
}

/** What changed from one capture to another, as `gridtap diff --format json` prints it. */
export async function compare(before: Captures, after: Captures, options: ReportOptions = {}): Promise<Diff> {
  holdErrors([before, after], options);
  try {
    refuseUnknown(options, OPTIONS_OF.report);
    const rows = wholeNumber('top', options.top, MOST_ROWS);
    const { readBoth } = await import('./work/comparison.ts');
    const { diffOf } = await import('../output/report/diff.ts');
    const setup = await setUp(options);
    const open = (capture: Captures): ComparedInput => {
      const source = openCaptures(capture, setup.settings, options);
      return { source, reopen: source.live ? undefined : () => openCaptures(capture, setup.settings, options) };
    };
    const both = await readBoth(open(before), open(after), {
      ...setup,
      rows,
      runOf: (source, settings) => new Run(source, { ...setup, settings }),
    });
    if ('cutShort' in both) throw new SettingError(both.why);
    for (const run of both.runs) run.warnOfWhatIsMissing(`${run.source.name}: `);
    return asJson(diffOf(both.before, both.after));
  } catch (error) {
    throw translated(error);
  }
}
