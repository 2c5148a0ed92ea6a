import { describe, expect, test } from 'vitest';
import { KeyCounts } from '../../analysis/counts/key-counts.ts';
import { bytes, le64 } from '../support/bytes.ts';
import { reportOf } from '../support/cli.ts';
import { decode } from '../support/decode.ts';
import { hazelcast, ignite, kvak } from '../support/messages.ts';
import { Flow } from '../support/packets.ts';
import { reportOn } from '../support/report.ts';
import { stride } from '../support/runs.ts';

const WORKLOADS = ['kvak', 'hazelcast', 'ignite', 'juno'].filter((_, i) => i % stride(4) === 0);

describe.each(WORKLOADS)('the %s workload', (protocol) => {
  test('has the counts, percentiles, hot keys and slowest request that its records give', async () => {
    const path = `bench/captures/${protocol}.pcap.gz`;
    const [report, records] = [await reportOn(path), await decode(path)];
    for (const { op, requests, errors, misses, bytes: size, latencyUs } of report.operations) {
      const own = records.filter((record) => record.op === op);
      const count = (member, value) => own.filter((record) => record[member] === value).length;
      expect([requests, errors, misses]).toEqual([
        count('kind', 'request'),
        count('status', 'error'),
        count('status', 'miss'),
      ]);
      expect(size).toBeGreaterThanOrEqual(own.reduce((sum, record) => sum + record.size, 0));
      const exact = own.flatMap((record) => record.latencyUs ?? []).sort((a, b) => a - b);
      expect(latencyUs.max).toBe(exact.at(-1));
      for (const percent of [50, 90, 99])
        expect(
          Math.abs(latencyUs[`p${percent}`] / exact[Math.ceil((percent * exact.length) / 100) - 1] - 1),
        ).toBeLessThan(0.01);
    }
    const [{ target, key, requests }] = report.hotKeys;
    expect(records.filter((it) => it.kind === 'request' && it.key === key && it.target === target)).toHaveLength(
      requests,
    );
    const [slowest] = report.slowest;
    expect(records[slowest.reply.record - 1]).toMatchObject({
      request: slowest.record,
      latencyUs: slowest.latencyUs,
      packet: slowest.reply.packet,
    });
    expect(report.timeline.steps.reduce((sum, step) => sum + step.requests, 0)).toBe(report.totals.requests);
    expect(report.partitions.length).toBe(['hazelcast', 'juno'].includes(protocol) ? 1 : 0);
  });
});

test('a call that blocks by design does not pass for a slow one', async () => {
  const flow = new Flow({ port: 5701 })
    .client(hazelcast.get(1, 'k'))
    .server(hazelcast.response(0x010200, 1, hazelcast.null))
    .client(hazelcast.request(0x030600, 2, [], hazelcast.frame(0, 'q')))
    .wait(9e6)
    .server(hazelcast.response(0x030600, 2, hazelcast.string('job')));
  const report = await reportOn(flow.capture);
  expect(report.slowest.map(({ op }) => op)).toEqual(['Map.Get']);
  expect(report.totals.latencyUs.max).toBe(100);
  expect(report.operations.find(({ op }) => op === 'Queue.Take')).toMatchObject({
    blocks: true,
    latencyUs: { max: 9_000_100 },
  });
});

test('keys that differ in an unprintable byte, or in type, stay apart', async () => {
  const keys = [bytes('k', 0xfe), bytes('k', 0xff), bytes('k', 1), bytes('k', 2), bytes('k', 2)];
  const { hotKeys } = await reportOn(new Flow().client(keys.map((key, i) => kvak.get(i + 1, key))).capture);
  expect(hotKeys.map(({ requests }) => requests)).toEqual([2, 1, 1, 1]);
  const typed = [ignite.int(1), ignite.string('1')].map((key, i) =>
    ignite.request(i + 1, 1000, ignite.cache('c'), key),
  );
  expect(
    (await reportOn(new Flow().client(ignite.hello).server(ignite.welcome).client(typed).capture)).hotKeys,
  ).toHaveLength(2);
});

test('the keys of bulk operations are counted and weighed', async () => {
  const entries = [
    hazelcast.begin,
    hazelcast.string('a'),
    hazelcast.string('x'.repeat(900)),
    hazelcast.string('b'),
    hazelcast.string('y'),
    hazelcast.end,
  ];
  const flow = new Flow({ port: 5701 }).client(
    hazelcast.request(0x012c00, 1, 0, hazelcast.frame(0, 'm'), ...entries),
    hazelcast.get(2, 'b'),
  );
  const { hotKeys, largestKeys } = await reportOn(flow.capture);
  expect(hotKeys).toEqual([
    { target: 'm', key: 'b', keyType: 'string', requests: 2 },
    { target: 'm', key: 'a', keyType: 'string', requests: 1 },
  ]);
  expect(largestKeys[0].key).toBe('a');
});

test('beyond the limit keys are sketched: the hot ones stay, within the error that is stated', () => {
  const counts = new KeyCounts(500);
  for (let i = 0; i < 100_000; i++)
    counts.add('t', i >= 5000 && i % 50 < 2 ? `hot${i % 50}` : `cold${i}`, 'string', {
      n: i,
      at: { seconds: 0, nanos: 0 },
    });
  const { exact, mostUndercounted } = counts.counting();
  expect(exact).toBe(false);
  expect(
    counts
      .hottest(2)
      .map(({ key }) => key)
      .sort(),
  ).toEqual(['hot0', 'hot1']);
  expect(counts.hottest(1)[0].requests).toBeGreaterThanOrEqual(1900 - mostUndercounted);
  expect(counts.hottest(1)[0].requests).toBeLessThanOrEqual(1900);
});

test('servers, clients and targets add up, beyond the counters that they can share too', async () => {
  const flow = new Flow().client(ignite.hello).server(ignite.welcome);
  for (let id = 1; id <= 600; id++)
    flow.client(ignite.request(id, 1000, ignite.cache(`c${id % 300}`), ignite.int(1))).server(ignite.reply(id, 101));
  const { totals, servers, clients, targets } = await reportOn(flow.capture);
  expect([servers, clients]).toMatchObject([[totals], [totals]]);
  expect(targets.map(({ requests, misses }) => [requests, misses])).toEqual(Array(300).fill([2, 2]));
});

test('errors that differ only in numbers have one cause', async () => {
  const flow = new Flow().client(ignite.hello).server(ignite.welcome);
  for (const [id, text] of ['no cache 17', 'no cache 4242', 'disk full'].entries())
    flow.client(ignite.request(id + 1, 0, le64(1))).server(ignite.error(id + 1, text));
  expect((await reportOn(flow.capture)).errors).toMatchObject([
    {
      count: 2,
      error: 'no cache 17',
      examples: [
        { record: 4, packet: 6 },
        { record: 6, packet: 8 },
      ],
    },
    { count: 1, error: 'disk full' },
  ]);
});

test('a connection has its client, its longest silence and its end', async () => {
  const flow = new Flow().client(kvak.get(1, 'k')).wait(4900).server(kvak.missing(1)).reset(1);
  expect((await reportOn(flow.capture)).connections).toMatchObject([
    {
      conn: 1,
      client: '10.0.0.1:40000',
      server: '10.0.0.2:3000',
      protocol: 'kvak',
      messages: 2,
      longestSilenceUs: 5000,
      closedBy: 'server',
      closedHow: 'reset',
    },
  ]);
  expect((await reportOn('samples/hazelcast-map.pcap')).connections[0]).toMatchObject({
    clientName: expect.stringContaining('JVM'),
    clientVersion: '5.7.0',
  });
});

test('a filter on replies brings their requests in', () => {
  expect(reportOf('samples/hazelcast-map.pcap', '-Y', 'status == error').operations).toMatchObject([
    { op: 'Map.Unlock', requests: 1, errors: 1 },
  ]);
});
