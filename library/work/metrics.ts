import type { Monitor } from '../../analysis/watch/monitor.ts';
import { causeOf } from '../../capture/capture-error.ts';
import { type Endpoint, formatEndpoint } from '../../capture/stream.ts';
import { SettingError } from '../../dissectors/engine/settings.ts';
import { Metrics } from '../../output/metrics/metrics.ts';
import type { Source } from '../../records/sources/source.ts';
import { MetricsServer } from '../metrics-server.ts';

/** Serves the metrics until the monitor's input ends. Gives the address that was bound. */
export async function serveMetrics(
  at: Endpoint,
  monitor: Monitor,
  source: Source,
  warn: (text: string) => void,
): Promise<string> {
  const metrics = new Metrics(monitor, source, warn);
  const server = new MetricsServer(metrics, warn);
  const bound = await server.listen(at).catch((error: unknown) => {
    throw new SettingError(`cannot serve metrics on ${formatEndpoint(at)}: ${causeOf(error)}`);
  });
  monitor.add(metrics);
  monitor.add({ end: () => server.close() });
  return formatEndpoint(bound);
}
