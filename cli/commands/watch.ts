import { Monitor } from '../../analysis/watch/monitor.ts';
import { stringify } from '../../output/text/json-values.ts';
import { findingEvent } from '../../output/watch/finding-events.ts';
import type { Source } from '../../records/sources/source.ts';
import { openSource } from '../inputs/open-source.ts';
import { type RunningTap, TapInput } from '../inputs/open-tap.ts';
import { resolveInput } from '../inputs/resolve-input.ts';
import { asksForTap } from '../inputs/watched-input.ts';
import type {
  DecodingArguments,
  FailArguments,
  InputArguments,
  MetricsArguments,
  TapArguments,
  UpstreamTlsArguments,
} from '../options/groups.ts';
import { type Setup, setUp } from '../options/setup.ts';
import { DropWarnings } from '../printing/drop-warnings.ts';
import { warn } from '../printing/stderr.ts';
import { SeveritiesSeen, statusWith } from '../process/fail-on.ts';
import { Run } from '../process/run.ts';
import { UsageError } from '../usage-error.ts';

type Arguments = InputArguments &
  TapArguments &
  UpstreamTlsArguments &
  DecodingArguments &
  FailArguments &
  MetricsArguments;

export async function watch(args: Arguments): Promise<number> {
  const isTap = asksForTap(args);
  const input = resolveInput(args);
  const setup = await setUp(args, input.limits);
  if (!isTap) return watchSource(args, await openSource(args, input, warn), setup);
  const tapInput = new TapInput(args, setup);
  return tapInput.relayDuring((tap) => watchSource(args, tap.source, tapInput.setup, tap));
}

async function watchSource(args: Arguments, source: Source, setup: Setup, tap?: RunningTap): Promise<number> {
  const monitor = new Monitor(setup.settings.limits);
  const seen = new SeveritiesSeen(monitor);
  monitor.add(seen);
  monitor.add({
    opened: (open, now) => process.stdout.write(`${stringify(findingEvent('opened', open, now))}\n`),
    closed: (open, now) => process.stdout.write(`${stringify(findingEvent('closed', open, now))}\n`),
  });

  if (args.metrics !== undefined)
    await (await import('../printing/serve-metrics.ts')).serveMetrics(args.metrics, monitor, source);

  // A tap outlives its terminal.
  const run = new Run(source, setup, tap && ['SIGINT', 'SIGTERM']);
  if (source.live) run.drops = new DropWarnings(source, warn);
  const done = run.into(monitor);
  tap?.announce();
  await done;
  if (monitor.now === undefined && source.census?.tcp)
    throw new UsageError(`watch needs the times of packets, and ${source.name} has none; use stats`);
  run.sayWhatIsMissing();
  return statusWith(run.exitStatus(false), seen.findings, args);
}
