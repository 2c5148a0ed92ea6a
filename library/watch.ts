import { parseListener } from '../live/endpoints.ts';
import type { FindingEvent } from '../output/watch/finding-events.ts';
import type { Recordings } from '../output/watch/incident-recorder.ts';
import type { IntervalEvent } from '../output/watch/interval-types.ts';
import { CaptureSource } from '../records/sources/capture-source.ts';
import type { Source } from '../records/sources/source.ts';
import type { PipelineSettings } from '../records/streams/shared-state.ts';
import { type Captures, GridtapError, type NetworkInterface, type WatchOptions } from './api.ts';
import { translated } from './errors.ts';
import { holdErrors, keyLogOf, openCaptures } from './inputs.ts';
import { OPTIONS_OF, refuseUnknown, wholeNumber } from './known-options.ts';
import { asJson } from './plain.ts';
import { Run, setUp } from './run.ts';

export type WatchEvent = FindingEvent | IntervalEvent;

const LONGEST_SECONDS = Math.floor(2 ** 31 / 1000);

/** The events that `gridtap watch --format json` prints. Leaving the loop ends the watch. */
export async function* watch(
  input: Captures | NetworkInterface,
  options: WatchOptions = {},
): AsyncGenerator<WatchEvent, void, undefined> {
  holdErrors([input], options);
  const { Monitor } = await import('../analysis/watch/monitor.ts');
  const { veilOf } = await import('../output/redact/report.ts');
  const work = await import('./work/watching.ts');
  const ready: WatchEvent[] = [];
  try {
    refuseUnknown(options, OPTIONS_OF.watch);
    const seconds = wholeNumber('every', options.every, LONGEST_SECONDS) ?? work.DEFAULT_SECONDS;
    const metrics =
      options.metrics === undefined ? undefined : parseListener('the option "metrics"', `${options.metrics}`);
    const { record: folder, recordLimit } = options;
    const limit = wholeNumber('recordLimit', recordLimit, Number.MAX_SAFE_INTEGER);
    if (!folder && (folder ?? limit) !== undefined) throw new GridtapError('the option "record" must name a directory');
    const setup = await setUp({ ...options, limits: { ...work.WATCH_LIMITS, ...options.limits } });
    const { warn } = setup;
    const source = await open(input, setup.settings, options, warn);
    const monitor = new Monitor(setup.settings.limits, source, veilOf(setup.redactor));
    const recorder = folder && (await import('../output/watch/incident-recorder.ts'));
    const { settings, pathOf }: Recordings = recorder
      ? recorder.recordIncidents(source, monitor, setup.settings, { folder, limit, say: () => {}, warn })
      : { settings: setup.settings, pathOf: () => undefined };
    if (metrics) {
      const { serveMetrics } = await import('./work/metrics.ts');
      const address = await serveMetrics(metrics, monitor, source, warn).catch(async (error: unknown) => {
        await monitor.end();
        throw error;
      });
      options.onMetrics?.(address);
    }

    const events = new work.WatchEvents({ monitor, source, seconds, pathOf }, (event) => ready.push(asJson(event)));
    const left = new AbortController();
    const signal = AbortSignal.any(options.signal ? [options.signal, left.signal] : [left.signal]);
    const run = new Run(source, { ...setup, settings, signal });
    const steps = run.steps(work.monitored(monitor, events));
    try {
      while (!(await steps.next()).done) yield* ready.splice(0);
    } finally {
      // The source is wound down as after a signal, so that a capture tool ends and a recording is whole.
      left.abort();
      for await (const _ of steps);
    }
    yield* ready.splice(0);
    work.refuseUnlessTimed(monitor, source);
    for (const text of work.describeOpen(monitor)) warn(text);
    run.warnOfWhatIsMissing();
  } catch (error) {
    yield* ready.splice(0);
    throw translated(error);
  }
}

async function open(
  input: Captures | NetworkInterface,
  settings: PipelineSettings,
  options: WatchOptions,
  warn: (text: string) => void,
): Promise<Source> {
  if (!isInterface(input)) return openCaptures(input, settings, options);
  const { interfaceInput } = await import('../capture/input/interface.ts');
  return new CaptureSource(
    [interfaceInput(input.interface, input.captureFilter, warn)],
    settings.limits,
    keyLogOf(options),
  );
}

function isInterface(input: Captures | NetworkInterface): input is NetworkInterface {
  return typeof (input as Partial<NetworkInterface> | undefined)?.interface === 'string';
}
