import { until } from './cli.ts';

/** The lines of a scrape, as `{ name, value, ...labels }`. */
export const samplesIn = (text) =>
  [...text.matchAll(/^(\w+)(?:\{(.*)\})? (\S+)$/gm)].map(([, name, labels = '', value]) => ({
    ...Object.fromEntries(
      [...labels.matchAll(/(\w+)=("(?:\\.|[^"\\])*")/g)].map(([, key, it]) => [key, JSON.parse(it)]),
    ),
    name,
    value: Number(value),
  }));

export const CALLS = 'db_client_operation_duration_seconds_count';

export const sumOf = (samples, name, labels = {}) =>
  samples
    .filter((it) => it.name === name && Object.entries(labels).every(([key, value]) => it[key] === value))
    .reduce((sum, { value }) => sum + value, 0);

/** Waits until a running `watch` serves its metrics, and gives their port. */
export async function metricsPortOf(running) {
  const port = () => /^metrics on 127\.0\.0\.1:(\d+)$/m.exec(running.stderr)?.[1];
  await until(port, () => running.stderr);
  return Number(port());
}

export const scrape = async (port) => (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
