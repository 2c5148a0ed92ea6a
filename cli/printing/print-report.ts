import { DEFAULT_ROWS } from '../../analysis/collector.ts';
import { MOST_ROWS } from '../../analysis/report.ts';
import { WITHHELD } from '../../output/redact/redactor.ts';
import type { Contents } from '../../output/report/contents.ts';
import { HTML_ROWS, pageHtml } from '../../output/report/html.ts';
import { pageFor, pageText } from '../../output/report/text.ts';
import { stringify } from '../../output/text/json-values.ts';
import { parseCount } from '../../records/text/parse-quantities.ts';
import type { DecodingArguments, ReportArguments } from '../options/groups.ts';
import { UsageError } from '../usage-error.ts';
import { Output, print } from './output.ts';
import { namesStdout } from './output-file.ts';
import { guardOutputs } from './output-guard.ts';

type Arguments = ReportArguments & DecodingArguments & { readonly files?: readonly string[] };
type PrintReport = (json: () => object, contents: (mostRows: number) => Contents) => Promise<void>;

export function rowsAskedFor({ top }: ReportArguments): number {
  const rows = top === undefined ? DEFAULT_ROWS : parseCount('--top', top);
  if (rows > MOST_ROWS) throw new UsageError(`--top can be at most ${MOST_ROWS}`);
  return rows;
}

/** Opens the outputs at once, so that a bad one is refused before the input is read. */
export function reportPrinter(args: Arguments, rows: number): PrintReport {
  guardOutputs(args);
  const htmlFile = args.html === undefined ? undefined : new Output(args.html, args['show-secrets']);
  const filter = args.filter && args.redact ? WITHHELD : args.filter;
  return async (json, contents) => {
    const screen = pageFor(process.stdout);
    const page = args.all || args.top ? { ...screen, height: Number.POSITIVE_INFINITY, mostRows: rows } : screen;
    if (htmlFile) await print(() => pageHtml(contents(HTML_ROWS), filter), htmlFile);
    if (args.html !== undefined && namesStdout(args.html)) return;
    await print((paint) =>
      args.format === 'json' ? `${stringify(json())}\n` : pageText(contents(page.mostRows), page, paint),
    );
  };
}
