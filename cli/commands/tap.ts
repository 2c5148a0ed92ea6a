import { collectorFor } from '../../output/redact/renaming.ts';
import type { Report } from '../../output/report/report.ts';
import { reportOf } from '../../output/report/report.ts';
import { pageFor, reportText } from '../../output/report/text.ts';
import { paintFor } from '../../output/text/colour.ts';
import { unfiltered } from '../../records/run-source.ts';
import { OUTPUT_FAILED, type RunningTap, TapInput } from '../inputs/open-tap.ts';
import {
  asksToPrint,
  type DecodingArguments,
  type FailArguments,
  type FormatArguments,
  type TapArguments,
  type UpstreamTlsArguments,
} from '../options/groups.ts';
import { type Setup, setUp } from '../options/setup.ts';
import { Printer } from '../printing/printer.ts';
import { say, warn } from '../printing/stderr.ts';
import { statusWith } from '../process/fail-on.ts';
import { goOnWithout, TERMINAL_GONE } from '../process/keep-relaying.ts';
import { Run } from '../process/run.ts';

type Arguments = TapArguments & UpstreamTlsArguments & DecodingArguments & FormatArguments & FailArguments;

export async function tap(args: Arguments): Promise<number> {
  const input = new TapInput(args, await setUp(args));
  const { setup } = input;
  const prints = asksToPrint(args) || setup.redactor !== undefined || !process.stdout.isTTY;
  const printer = prints ? await Printer.open(args, setup.vocabulary, setup.redactor) : undefined;
  let lastWords = '';
  const status = await input.relayDuring(async (running) => {
    const { status, report, isQuiet } = await (printer
      ? print(running, setup, printer, args.strict)
      : browse(running, setup));
    if (!isQuiet && (report.messages || report.findings.length))
      lastWords = `\n${reportText(running.source.name, report, pageFor(process.stderr), paintFor(process.stderr))}`;
    return statusWith(status, report.findings, args);
  });
  if (lastWords) process.stderr.write(lastWords);
  return status;
}

interface Outcome {
  readonly status: number;
  readonly report: Report;
  /** The reader of the output has left, and wants to hear no more. */
  readonly isQuiet?: boolean;
}

async function print(
  { relay, source, control, announce }: RunningTap,
  setup: Setup,
  printer: Printer,
  strict?: boolean,
): Promise<Outcome> {
  const collector = collectorFor(setup.settings.limits, setup.redactor);
  const run = new Run(source, setup, ['SIGINT', 'SIGTERM']);
  const { output } = printer;
  source.say = say;
  printer.isOnlooker = control !== undefined;
  printer.onOutputLost = (): void => goOnWithout(output, 'records', relay, control !== undefined);
  // A filter chooses what is printed. It must not hide a finding from --fail-on.
  const done = run.into(printer, unfiltered(collector, control));
  announce();
  await done;
  const isQuiet = output.closed && !output.failure && !run.interrupted;
  if (!isQuiet) run.sayWhatPassed();
  const status = output.failure ? OUTPUT_FAILED : run.exitStatus(strict);
  return { status, report: reportOf(collector.analyse(), setup.redactor), isQuiet };
}

async function browse({ relay, source, control, announce }: RunningTap, setup: Setup): Promise<Outcome> {
  const { openBrowser } = await import('./view.ts');
  announce();
  return openBrowser(
    source,
    setup,
    {
      warn,
      screenLost: (fault) => (fault ? warn(`${fault}. The relay goes on`) : relay.stopWhenUnused(TERMINAL_GONE)),
    },
    control,
  );
}
