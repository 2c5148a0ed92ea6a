import type { Monitor } from '../../analysis/watch/monitor.ts';
import { causeOf } from '../../capture/capture-error.ts';
import { formatEndpoint } from '../../capture/stream.ts';
import { MetricsServer } from '../../library/metrics-server.ts';
import { parseEndpoint } from '../../live/endpoints.ts';
import { Metrics } from '../../output/metrics/metrics.ts';
import type { Source } from '../../records/sources/source.ts';
import { UsageError } from '../usage-error.ts';
import { say, warn } from './stderr.ts';

/** `--metrics`: serves them until the monitor's input ends. */
export async function serveMetrics(address: string, monitor: Monitor, source: Source): Promise<void> {
  const at = parseEndpoint('--metrics', address, '127.0.0.1');
  const metrics = new Metrics(monitor, source, warn);
  const server = new MetricsServer(metrics, warn);
  const bound = await server.listen(at).catch((error: unknown) => {
    throw new UsageError(`cannot serve metrics on ${formatEndpoint(at)}: ${causeOf(error)}`);
  });
  say(`metrics on ${formatEndpoint(bound)}`);
  monitor.add(metrics);
  monitor.add({ end: () => server.close() });
}
