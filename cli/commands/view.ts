import { constants } from 'node:os';
import type { Report } from '../../output/report/report.ts';
import type { Sink } from '../../records/run-source.ts';
import type { Source } from '../../records/sources/source.ts';
import { browse, type Survivor } from '../../tui/browse.ts';
import { openKeyboard } from '../../tui/terminal.ts';
import { Traffic } from '../../tui/traffic.ts';
import { openSource } from '../inputs/open-source.ts';
import { resolveInput } from '../inputs/resolve-input.ts';
import type { DecodingArguments, InputArguments } from '../options/groups.ts';
import { type Setup, setUp } from '../options/setup.ts';
import { warn } from '../printing/stderr.ts';
import { interruptAfter } from '../process/duration.ts';
import { HeapWatch } from '../process/heap.ts';
import { UsageError } from '../usage-error.ts';

const KILLED = 128;
const HEAP_CHECK_MS = 100;

export async function view(args: InputArguments & DecodingArguments): Promise<number> {
  if (args.redact) throw new UsageError('the terminal UI cannot redact; use "gridtap decode --redact"');
  const input = resolveInput(args);
  const setup = await setUp(args, input.limits);
  let traffic: Traffic | undefined;
  const source = await openSource(args, input, (text) => (traffic ? traffic.warn(text) : warn(text)));
  traffic = new Traffic(source, setup.settings);
  return show(traffic, setup);
}

export async function openBrowser(
  source: Source,
  setup: Setup,
  survivor: Survivor,
  listener?: Sink,
): Promise<{ status: number; report: Report }> {
  const traffic = new Traffic(source, setup.settings, listener);
  return { status: await show(traffic, setup, survivor), report: traffic.report() };
}

async function show(
  traffic: Traffic,
  { vocabulary, expression, durationMs }: Setup,
  survivor?: Survivor,
): Promise<number> {
  const keyboard = process.stdout.isTTY && process.env.TERM !== 'dumb' ? openKeyboard() : undefined;
  if (!keyboard) throw new UsageError('the terminal UI needs a terminal; "gridtap decode" prints the records instead');
  const cancelDuration = interruptAfter(durationMs, traffic.source);
  const heap = new HeapWatch();
  const heapChecks = traffic.source.live ? undefined : setInterval(() => heap.check(), HEAP_CHECK_MS).unref();
  try {
    const signal = await browse(traffic, vocabulary, expression, keyboard, survivor);
    return signal && !traffic.source.live ? KILLED + constants.signals[signal] : 0;
  } finally {
    cancelDuration();
    clearInterval(heapChecks);
    keyboard.destroy();
    traffic.store.close();
    for (const text of traffic.warnings) warn(text);
  }
}
