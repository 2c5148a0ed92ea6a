import { describe, expect, test } from 'vitest';
import { RuleRunner } from '../../analysis/rule-runner.ts';
import { be32, le32, le64 } from '../support/bytes.ts';
import { decode } from '../support/decode.ts';
import { hazelcast, ignite, kvak } from '../support/messages.ts';
import { captureOf, Flow, merged } from '../support/packets.ts';
import { reportOn } from '../support/report.ts';

const SECOND = 1e6;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const call = (flow, id, key = `k${id}`) => flow.client(kvak.get(id, key)).server(kvak.found(id, 'v'));
const healthy = (options) => call(new Flow(options), 1);
const opened = () => new Flow({ port: 10800 }).client(ignite.hello).server(ignite.welcome);

function calls(keys) {
  const flow = new Flow();
  for (const [index, key] of keys.entries()) call(flow, index + 1, key);
  return flow.capture;
}

function hazelcastGets(count, pause = 0) {
  const flow = new Flow({ port: 5701 });
  for (let id = 1; id <= count; id++)
    flow
      .wait(pause)
      .client(hazelcast.get(id, `k${id}`))
      .server(hazelcast.response(0x010200, id, hazelcast.null));
  return flow.capture;
}

const oneShots = (count) =>
  merged(...times(count, (i) => healthy({ clientPort: 41000 + i, micros: 1000 * i }).close()));
const added = (size) =>
  healthy()
    .client(kvak.add(2, 'k', 'v'.repeat(size)))
    .server(kvak.added(2)).capture;
const inTransaction = () =>
  opened()
    .client(ignite.request(1, 4000, 1, 1, le64(0), 101))
    .server(ignite.reply(1, le32(7)));
const scanning = () =>
  opened()
    .client(ignite.request(1, 2000, ignite.cache('c'), 101, le32(1), le32(-1), 0))
    .server(ignite.reply(1, le64(7), le32(0), 1));
const waiting = () => healthy().client(kvak.get(2, 'lost'));

/** For each finding: traffic on which it fires, and the nearest thing on which it must not. */
const CASES = {
  'refused-login': ['samples/hazelcast-logins.pcap', 'samples/hazelcast-map.pcap'],
  'closed-without-answer': [waiting().close(1).capture, healthy().close(1).capture],
  unanswered: [call(waiting().wait(2 * SECOND), 3).capture, call(waiting(), 3).capture],
  'silence-before-close': [
    healthy()
      .wait(60 * SECOND)
      .close(1).capture,
    call(healthy().wait(60 * SECOND), 2).close(1).capture,
  ],
  'connection-per-request': [oneShots(10), oneShots(9)],
  'hot-key': [calls(times(400, (i) => (i % 3 ? `k${i}` : 'hot'))), calls(times(400, (i) => `k${i % 3}`))],
  'large-value': [added(70_000), added(60_000)],
  'single-gets': [hazelcastGets(100), hazelcastGets(100, SECOND / 10)],
  'open-transaction': [
    inTransaction().close().capture,
    inTransaction()
      .client(ignite.request(2, 4001, le32(7), 1))
      .server(ignite.reply(2))
      .close().capture,
  ],
  'open-cursor': [
    scanning().close().capture,
    scanning()
      .client(ignite.request(2, 0, le64(7)))
      .server(ignite.reply(2))
      .close().capture,
  ],
  'missing-schema': ['samples/ignite-known-types.pcap', 'samples/hazelcast-events.pcapng'],
  'clear-text-credentials': ['samples/ignite-auth.pcap', 'samples/ignite-types.pcap'],
  malformed: [
    healthy().client(kvak.packet(2, 5, be32(99), 'k', 1)).capture,
    healthy()
      .client(kvak.get(2, 'k'))
      .server(kvak.packet(2, 4, 2, 3)).capture,
  ],
  'capture-gaps': [
    captureOf(call(healthy(), 2).segments.toSpliced(3, 1)),
    captureOf(call(healthy(), 2).segments.toSpliced(0, 2)),
  ],
  'one-direction': [captureOf(healthy().segments.filter(({ side }) => side === 0)), healthy().capture],
};

test('each finding has its cases', () => {
  expect(Object.keys(CASES)).toEqual(new RuleRunner().codes);
});

describe.each(Object.entries(CASES))('%s', (code, [troubled, sound]) => {
  test('fires, with evidence, a next step and a filter that finds it', async () => {
    const finding = (await reportOn(troubled)).findings.find((it) => it.code === code);
    expect(finding.next).toMatch(/\w.*\.$/);
    expect(finding.records.length).toBeGreaterThan(0);
    expect((await decode(troubled, { filter: finding.filter })).length).toBeGreaterThan(0);
  });

  test('stays silent', async () => {
    const report = await reportOn(sound);
    expect(report.messages).toBeGreaterThan(0);
    expect(report.findings.map((it) => it.code)).not.toContain(code);
  });
});

test.each([
  'ignite-objects.pcapng',
  'ignite-tx-events.pcap',
  'hazelcast-map.pcap',
  'hazelcast-sql.pcap',
  'juno-batch-snappy.pcap',
])('there are none on %s', async (name) => {
  expect((await reportOn(`samples/${name}`)).findings).toEqual([]);
});
