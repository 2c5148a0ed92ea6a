import type { Monitor } from '../../analysis/watch/monitor.ts';
import { formatEndpoint } from '../../capture/stream.ts';
import { MetricsServer } from '../../library/metrics-server.ts';
import { Metrics } from '../../output/metrics/metrics.ts';
import type { Source } from '../../records/sources/source.ts';
import { parseEndpoint } from '../options/network.ts';
import { say, warn } from './stderr.ts';

/** `--metrics`: serves them until the monitor's input ends. */
export async function serveMetrics(address: string, monitor: Monitor, source: Source): Promise<void> {
  const at = parseEndpoint('--metrics', address, '127.0.0.1');
  const metrics = new Metrics(monitor, source, warn);
  const server = new MetricsServer(metrics, warn);
  say(`metrics on ${formatEndpoint(await server.listen(at))}`);
  monitor.add(metrics);
  monitor.add({ end: () => server.close() });
}
