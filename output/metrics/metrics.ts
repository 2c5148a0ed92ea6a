/** The metrics of `watch`; docs/metrics.md describes them. */

import type * as PromClient from 'prom-client';
import { sum } from '../../analysis/numbers.ts';
import type { OpenIncident, Watcher } from '../../analysis/watch/watcher.ts';
import { unreadPackets } from '../../capture/network/census.ts';
import type { ConnectionInfo } from '../../records/connection-info.ts';
import { lazyImport } from '../../records/lazy-import.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Source } from '../../records/sources/source.ts';
import { type Labels, OTHER, type Series, Totals } from './series.ts';
import { BUCKET_MICROS, type CallCounts, TrafficCounts } from './traffic-counts.ts';

const promClient = lazyImport<typeof PromClient>('prom-client');

const DURATION = 'db_client_operation_duration_seconds';
const BUCKET_LABELS = [...BUCKET_MICROS.map((micros) => `${micros / 1e6}`), '+Inf'].map((le) => ({ le }));

/** A line of a scrape, as prom-client's registry takes it. */
interface Sample {
  readonly value: number;
  readonly labels?: Labels;
  readonly sharedLabels?: Labels;
  readonly metricName?: string;
}

type Family = readonly [name: string, type: 'counter' | 'gauge' | 'histogram', help: string, read: () => Sample[]];

/** A row for which `pick` gives undefined has no line. */
function samplesOf<Row>({ all }: Series<Row>, pick: (row: Row) => number | undefined, more?: Labels): Sample[] {
  return all.flatMap(({ labels, row }) => {
    const value = pick(row);
    return value === undefined ? [] : { value, labels: { ...labels, ...more } };
  });
}

const totalsOf = (totals: Totals): Sample[] => samplesOf(totals, ({ value }) => value);

function histogramOf({ labels: sharedLabels, row }: { labels: Labels; row: CallCounts }): Sample[] {
  let count = 0;
  const buckets = BUCKET_LABELS.map((labels, bucket) => {
    count += row.buckets[bucket] as number;
    return { metricName: `${DURATION}_bucket`, sharedLabels, labels, value: count };
  });
  if (count + row.requests === 0) return [];
  return [
    ...buckets,
    { metricName: `${DURATION}_sum`, sharedLabels, value: row.micros / 1e6 },
    { metricName: `${DURATION}_count`, sharedLabels, value: count },
  ];
}

const findingLabels = ({ incident: { cause } }: OpenIncident): string[] => [cause.figures.code, cause.severity];

/** Counts what a `Monitor` sees. prom-client reads the counts at each scrape, since its own counting costs far more. */
export class Metrics implements Watcher {
  private readonly registry = new (promClient().Registry)();
  private readonly traffic: TrafficCounts;
  private readonly findingsOpen = new Totals('code', 'severity');
  private readonly findingsOpened = new Totals('code', 'severity');

  constructor(
    private readonly monitor: { readonly open: readonly OpenIncident[] },
    private readonly source: Pick<Source, 'census' | 'dropped'>,
    warn: (text: string) => void,
  ) {
    const overflowed = new Set<string>();
    this.traffic = new TrafficCounts((what, most) => {
      if (!overflowed.has(what)) warn(`the metrics have ${most} ${what}, and count further ones as "${OTHER}"`);
      overflowed.add(what);
    });
    for (const [name, type, help, read] of this.families()) {
      const metric = { name, get: () => ({ name, type, help, values: read() }) };
      this.registry.registerMetric(metric as unknown as PromClient.Metric);
    }
  }

  record(record: TrafficRecord): void {
    this.traffic.record(record);
  }

  connectionEnded(connection: ConnectionInfo): void {
    this.traffic.connectionEnded(connection);
  }

  opened(open: OpenIncident): void {
    this.findingsOpened.of(findingLabels(open)).value++;
    // So it has a series even if it closes before the next scrape.
    this.findingsOpen.of(findingLabels(open));
  }

  /** In Prometheus's text format. */
  text(): Promise<string> {
    return this.registry.metrics();
  }

  private openFindings(): Sample[] {
    for (const { row } of this.findingsOpen.all) row.value = 0;
    for (const open of this.monitor.open) this.findingsOpen.of(findingLabels(open)).value++;
    return totalsOf(this.findingsOpen);
  }

  private families(): Family[] {
    const { traffic, source } = this;
    const { calls, servers } = traffic;
    const lookups = (outcome: 'hits' | 'misses'): Sample[] =>
      samplesOf(calls, (row) => (row.hits + row.misses > 0 ? row[outcome] : undefined));
    const bytes = (): Sample[] => [
      ...samplesOf(servers, (row) => row.bytes.client, { from: 'client' }),
      ...samplesOf(servers, (row) => row.bytes.server, { from: 'server' }),
    ];
    const unread = (): number => sum(unreadPackets(source.census), ({ packets }) => packets);
    // biome-ignore format: a table
    return [
      [DURATION, 'histogram', 'Time from a request to its last reply', () => calls.all.flatMap(histogramOf)],
      ['gridtap_requests_total', 'counter', 'Requests, whether or not they have ended', () => samplesOf(calls, (row) => row.requests || undefined)],
      ['gridtap_hits_total', 'counter', 'Lookups that found their key', () => lookups('hits')],
      ['gridtap_misses_total', 'counter', 'Lookups that did not find their key', () => lookups('misses')],
      ['gridtap_operation_info', 'gauge', 'Operations that wait by design, or that a client library sends on its own', () => totalsOf(traffic.specialOperations)],
      ['gridtap_bytes_total', 'counter', 'Bytes of messages, by who sent them', bytes],
      ['gridtap_connections_open', 'gauge', 'Connections that have carried a message and not ended', () => samplesOf(servers, (row) => row.open)],
      ['gridtap_connections_opened_total', 'counter', 'Connections that have carried a message', () => samplesOf(servers, (row) => row.opened)],
      ['gridtap_findings_open', 'gauge', 'Findings that are open', () => this.openFindings()],
      ['gridtap_findings_opened_total', 'counter', 'Findings that have opened', () => totalsOf(this.findingsOpened)],
      ['gridtap_dropped_packets_total', 'counter', 'Packets dropped because gridtap fell behind', () => [{ value: source.dropped?.packets ?? 0 }]],
      ['gridtap_dropped_bytes_total', 'counter', 'Bytes dropped because gridtap fell behind', () => [{ value: source.dropped?.bytes ?? 0 }]],
      ['gridtap_missing_bytes_total', 'counter', 'Bytes of connections that the input lacks, for whatever reason', () => [{ value: traffic.missingBytes }]],
      ['gridtap_untimed_calls_total', 'counter', 'Calls that are not in the histogram, by what the input lacks', () => totalsOf(traffic.untimed)],
      ['gridtap_undecoded_packets_total', 'counter', 'Packets that may hold TCP but could not be read', () => [{ value: unread() }]],
      ['gridtap_undecoded_connections_total', 'counter', 'Ended connections whose protocol is not decoded', () => totalsOf(traffic.undecodedConnections)],
      ['gridtap_undecoded_records_total', 'counter', 'Messages and notices that tell of something not decoded', () => totalsOf(traffic.undecoded)],
    ];
  }
}
