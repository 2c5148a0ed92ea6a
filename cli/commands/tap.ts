import { Collector } from '../../analysis/report/collector.ts';
import type { Report } from '../../analysis/report/report.ts';
import { formatEndpoint } from '../../capture/stream.ts';
import { Tap } from '../../capture/tap/tap.ts';
import type { Route } from '../../capture/tap/tap-settings.ts';
import { TapSource } from '../../library/sources/tap-source.ts';
import { paintFor } from '../colour.ts';
import { pageFor, reportText } from '../formats/report-text.ts';
import { say } from '../messages.ts';
import { parseEndpoint, readKeyPair, readUpstreamTls } from '../network-options.ts';
import {
  asksToPrint,
  type DecodingArguments,
  type FormatArguments,
  type TapArguments,
  type UpstreamTlsArguments,
} from '../options.ts';
import { Printer } from '../printer.ts';
import { Run } from '../run.ts';
import { type Setup, setUp } from '../setup.ts';
import { UsageError } from '../usage-error.ts';

type Arguments = TapArguments & UpstreamTlsArguments & DecodingArguments & FormatArguments;

const LOOPBACK = '127.0.0.1';

export async function tap(args: Arguments): Promise<number> {
  const setup = await setUp(args);
  if (args.write === '-') throw new UsageError('--write takes a file; stdout is for the records');
  if (args.write !== undefined && args.write === args.output)
    throw new UsageError('--write and --output name the same file');
  const settings = {
    routes: routesOf(args),
    certificate: readKeyPair('--tls-cert and --tls-key', args['tls-cert'], args['tls-key']),
    upstreamTls: readUpstreamTls(args),
    recording: args.write === undefined ? undefined : { path: args.write, overwrite: args.force ?? false },
    backlogBytes: Math.min(setup.settings.limits.tapBacklogBytes, 2 ** 30),
  };
  const printer = asksToPrint(args) || !process.stdout.isTTY ? await Printer.open(args, setup.vocabulary) : undefined;
  const running = await Tap.start(settings);
  const source = new TapSource(running);
  const announce = (): void => {
    for (const { listen } of running.routes) say(`listening on ${formatEndpoint(listen)}`);
  };
  let outcome: Outcome;
  try {
    outcome = printer
      ? await print(source, setup, printer, announce, args.strict)
      : await browse(source, setup, announce);
  } finally {
    await running.close();
  }
  if (outcome.report?.messages)
    process.stderr.write(
      `\n${reportText(source.name, outcome.report, pageFor(process.stderr), paintFor(process.stderr))}`,
    );
  return outcome.status;
}

interface Outcome {
  readonly status: number;
  readonly report: Report | undefined;
}

async function print(
  source: TapSource,
  setup: Setup,
  printer: Printer,
  announce: () => void,
  strict?: boolean,
): Promise<Outcome> {
  const collector = new Collector(setup.settings.limits);
  const run = new Run(source, setup);
  const done = run.into(printer, collector);
  // Only now is an interrupt handled, and a script may send one as soon as it reads this.
  announce();
  await done;
  if (!printer.output.closed) run.sayWhatPassed();
  return { status: run.exitStatus(strict), report: printer.output.closed ? undefined : collector.report() };
}

async function browse(source: TapSource, setup: Setup, announce: () => void): Promise<Outcome> {
  const { openBrowser } = await import('./view.ts');
  announce();
  return openBrowser(source, setup);
}

function routesOf({ listen = [], to = [] }: TapArguments): Route[] {
  if (listen.length !== to.length)
    throw new UsageError(`each --listen needs its --to; there are ${listen.length} and ${to.length}`);
  return listen.map((text, index) => ({
    listen: parseEndpoint('--listen', text, LOOPBACK),
    to: parseEndpoint('--to', to[index] ?? ''),
  }));
}
