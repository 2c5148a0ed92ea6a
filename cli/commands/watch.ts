import { Monitor } from '../../analysis/watch/monitor.ts';
import { UndecodedTraffic } from '../../analysis/watch/undecoded-traffic.ts';
import { SettingError } from '../../dissectors/engine/settings.ts';
import { describeOpen, monitored, refuseUnlessTimed, WATCH_LIMITS } from '../../library/work/watching.ts';
import { parseListener } from '../../live/endpoints.ts';
import { veilOf } from '../../output/redact/report.ts';
import type { Source } from '../../records/sources/source.ts';
import { openSource } from '../inputs/open-source.ts';
import { type RunningTap, TapInput } from '../inputs/open-tap.ts';
import { resolveInput } from '../inputs/resolve-input.ts';
import { asksForTap } from '../inputs/watched-input.ts';
import type {
  DecodingArguments,
  DisplayArguments,
  FailArguments,
  InputArguments,
  MetricsArguments,
  RecordArguments,
  TapArguments,
  UpstreamTlsArguments,
} from '../options/groups.ts';
import { recordingsFor } from '../options/recording.ts';
import { type Setup, setUp } from '../options/setup.ts';
import { say, warn } from '../printing/stderr.ts';
import { type Display, parseEvery, type Watch } from '../printing/watch-display.ts';
import { WatchPrinter } from '../printing/watch-printer.ts';
import { SeveritiesSeen, statusWith } from '../process/fail-on.ts';
import { Run } from '../process/run.ts';
import { UsageError } from '../usage-error.ts';

type Arguments = InputArguments &
  TapArguments &
  UpstreamTlsArguments &
  DecodingArguments &
  FailArguments &
  MetricsArguments &
  RecordArguments &
  DisplayArguments;

const LIMITS = Object.entries(WATCH_LIMITS).map((limit) => limit.join('='));
/** Below the relay's, but not the lowest, at which a finding would come late on a busy host. */
const DECODING_PRIORITY = 5;

export async function watch(args: Arguments): Promise<number> {
  const isTap = asksForTap(args);
  parseEvery(args);
  const input = resolveInput({ ...args, limit: [...LIMITS, ...(args.limit ?? [])] });
  const setup = await setUp(args, input.limits);
  if (!isTap) return watchSource(args, await openSource(args, input, warn), setup);
  const tapInput = new TapInput(args, setup);
  return tapInput.relayDuring((tap) => watchSource(args, tap.source, tapInput.setup, tap), DECODING_PRIORITY);
}

async function watchSource(args: Arguments, source: Source, setup: Setup, tap?: RunningTap): Promise<number> {
  const monitor = new Monitor(setup.settings.limits, source, veilOf(setup.redactor));
  const { settings, pathOf } = recordingsFor(args, source, monitor, setup);
  const seen = new SeveritiesSeen(monitor);
  monitor.add(seen);
  monitor.add(new UndecodedTraffic((text) => say(`gridtap: ${text}`)));

  if (args.metrics !== undefined) await openMetrics(args.metrics, monitor, source);
  const display = await openDisplay(args, { monitor, source, seconds: parseEvery(args), tap, pathOf }, setup);

  // A tap outlives its terminal.
  const run = new Run(source, { ...setup, settings }, tap && ['SIGINT', 'SIGTERM']);
  run.isUnattended = true;
  if (tap) tap.source.say = say;
  const sink = Object.assign(monitored(monitor, display), { drawsOnTerminal: display.drawsOnTerminal });
  const done = run.into(sink, tap?.control);
  tap?.announce();
  const ofDisplay = await display.during(done, run);
  refuseUnlessTimed(monitor, source);
  for (const text of describeOpen(monitor)) say(`gridtap: ${text}`);
  run.sayWhatIsMissing();
  return statusWith(ofDisplay || run.exitStatus(false), seen.findings, args);
}

async function openMetrics(address: string, monitor: Monitor, source: Source): Promise<void> {
  const { serveMetrics } = await import('../../library/work/metrics.ts');
  try {
    say(`metrics on ${await serveMetrics(parseListener('--metrics', address), monitor, source, warn)}`);
  } catch (error) {
    // A tap goes on relaying after any other kind of error.
    throw error instanceof SettingError ? new UsageError(error.message) : error;
  }
}

async function openDisplay({ format }: Arguments, watch: Watch, { filter }: Setup): Promise<Display> {
  const mayDraw = format === undefined && process.stdout.isTTY && process.env.TERM !== 'dumb';
  const screen = mayDraw && (await import('../printing/watch-terminal.ts')).watchScreen(watch, !filter.passesAll);
  return screen || new WatchPrinter(watch, format === 'json');
}
