import { Collector } from '../../analysis/collector.ts';
import { formatEndpoint } from '../../capture/stream.ts';
import { Tap } from '../../capture/tap/tap.ts';
import type { Route } from '../../capture/tap/tap-settings.ts';
import { formatFor } from '../../capture/writer/file-format.ts';
import type { FaultRule, Plan } from '../../live/tap/plan.ts';
import { TapSource } from '../../live/tap/tap-source.ts';
import type { Report } from '../../output/report/report.ts';
import { reportOf } from '../../output/report/report.ts';
import { pageFor, reportText } from '../../output/report/text.ts';
import { paintFor } from '../../output/text/colour.ts';
import { parseRule, parseSeed, targetsIn } from '../options/faults.ts';
import {
  asksToPrint,
  type DecodingArguments,
  type FormatArguments,
  type TapArguments,
  type UpstreamTlsArguments,
} from '../options/groups.ts';
import { parseEndpoint, parseHost, readKeyPair, readUpstreamTls } from '../options/network.ts';
import { type Setup, setUp } from '../options/setup.ts';
import { guardOutputs } from '../printing/output-guard.ts';
import { Printer } from '../printing/printer.ts';
import { say, warn } from '../printing/stderr.ts';
import { keepRelaying, TERMINAL_GONE } from '../process/keep-relaying.ts';
import { Run } from '../process/run.ts';
import { UsageError } from '../usage-error.ts';

type Arguments = TapArguments & UpstreamTlsArguments & DecodingArguments & FormatArguments;

const LOOPBACK = '127.0.0.1';
const OUTPUT_FAILED = 2;

export async function tap(args: Arguments): Promise<number> {
  const given = await setUp(args);
  const rules = (args.inject ?? []).map((text) => parseRule(text, given));
  const names = [...(given.settings.names ?? []), ...targetsIn(rules)];
  const setup = { ...given, settings: { ...given.settings, names } };
  const plan = planOf(args, rules, setup);
  if (args.write === '-') throw new UsageError('--write takes a file; stdout is for the records');
  const settings = {
    routes: routesOf(args),
    certificate: readKeyPair('--tls-cert and --tls-key', args['tls-cert'], args['tls-key']),
    upstreamTls: readUpstreamTls(args),
    recording: args.write === undefined ? undefined : { path: args.write, overwrite: args.force ?? false },
    backlogBytes: Math.min(setup.settings.limits.tapBacklogBytes, 2 ** 30),
    plan,
  };
  guardOutputs(args);
  if (plan && args.write !== undefined && !formatFor(args.write).hasComments)
    warn(
      `${args.write} will lack the notices of what the tap changed, since classic pcap has no comments; use .pcapng`,
    );
  const printer = asksToPrint(args) || !process.stdout.isTTY ? await Printer.open(args, setup.vocabulary) : undefined;
  const running = await Tap.start(settings);
  const source = new TapSource(running, plan);
  if (printer) source.say = say;
  const announce = (): void => {
    if (args.seed === undefined && rules.some(({ share }) => share < 1))
      say(`to repeat this run, use --seed ${plan?.seed}`);
    for (const { listen } of running.routes) say(`listening on ${formatEndpoint(listen)}`);
  };
  let outcome: Outcome;
  try {
    outcome = await keepRelaying(running, () =>
      printer
        ? print(running, source, setup, printer, announce, args.strict)
        : browse(running, source, setup, announce),
    );
  } finally {
    await running.close();
  }
  for (const rule of source.idleRules) warn(`the rule '${rule}' was not seen to act on any message`);
  if (outcome.report?.messages || outcome.report?.findings.length)
    process.stderr.write(
      `\n${reportText(source.name, outcome.report, pageFor(process.stderr), paintFor(process.stderr))}`,
    );
  return running.recordingFailed ? OUTPUT_FAILED : outcome.status;
}

interface Outcome {
  readonly status: number;
  readonly report: Report | undefined;
}

async function print(
  running: Tap,
  source: TapSource,
  setup: Setup,
  printer: Printer,
  announce: () => void,
  strict?: boolean,
): Promise<Outcome> {
  const collector = new Collector(setup.settings.limits);
  const run = new Run(source, setup, ['SIGINT', 'SIGTERM']);
  const { output } = printer;
  printer.onOutputLost = (): void => {
    if (output.failure) warn(`${output.failure}. No more records are written, and the relay goes on`);
    else running.stopWhenUnused(output.isTerminal ? TERMINAL_GONE : 'the output is closed');
  };
  const done = run.into(printer, collector);
  // Only now is an interrupt handled, and a script may send one as soon as it reads this.
  announce();
  await done;
  const isQuiet = output.closed && !output.failure && !run.interrupted;
  if (!isQuiet) run.sayWhatPassed();
  return {
    status: output.failure ? OUTPUT_FAILED : run.exitStatus(strict),
    report: isQuiet ? undefined : reportOf(collector.analyse()),
  };
}

async function browse(running: Tap, source: TapSource, setup: Setup, announce: () => void): Promise<Outcome> {
  const { openBrowser } = await import('./view.ts');
  announce();
  return openBrowser(source, setup, {
    warn,
    screenLost: (fault) => (fault ? warn(`${fault}. The relay goes on`) : running.stopWhenUnused(TERMINAL_GONE)),
  });
}

/** Undefined if no byte is to change. */
function planOf(args: TapArguments, rules: readonly FaultRule[], setup: Setup): Plan | undefined {
  const { advertise, 'follow-cluster': follows } = args;
  if (advertise !== undefined && !follows) throw new UsageError('--advertise needs --follow-cluster');
  const follow = follows
    ? { advertise: advertise === undefined ? undefined : parseHost('--advertise', advertise) }
    : undefined;
  if (args.seed !== undefined && rules.length === 0) warn('--seed has no effect without --inject');
  const seed = parseSeed(args.seed);
  if (!follow && rules.length === 0) return undefined;
  const { protocols: _, forced, ...settings } = setup.settings;
  return { rules, seed, follow, settings, specs: setup.specs, forced: forced?.name };
}

function routesOf({ listen = [], to = [] }: TapArguments): Route[] {
  if (listen.length !== to.length)
    throw new UsageError(`each --listen needs its --to; you gave ${listen.length} --listen and ${to.length} --to`);
  return listen.map((text, index) => ({
    listen: parseEndpoint('--listen', text, LOOPBACK),
    to: parseEndpoint('--to', to[index] ?? ''),
  }));
}
