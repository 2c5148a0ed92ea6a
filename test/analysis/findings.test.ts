import { describe, expect, test } from 'vitest';
import { RULES } from '../../analysis/findings/index.ts';
import { Cluster } from '../../analysis/findings/support/cluster.ts';
import { TrafficState } from '../../analysis/findings/support/traffic-state.ts';
import { be32, le32, le64 } from '../support/bytes.ts';
import { decode, trafficOf } from '../support/decode.ts';
import {
  backedUpPuts,
  call,
  healthy,
  invalidations,
  longKey,
  opened,
  refused,
  SECOND,
  scan,
  sql,
  stalling,
  times,
  tls,
  topology,
  tx,
  warm,
} from '../support/incidents.ts';
import { hazelcast, ignite, juno, kvak } from '../support/messages.ts';
import { captureOf, FLAG, Flow, merged } from '../support/packets.ts';
import { reportOn } from '../support/report.ts';
import { listening, paged, puts } from '../support/work.ts';

const ELSEWHERE = { port: 443, clientPort: 42000 };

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

const clients = (count) => times(count, (i) => healthy({ clientPort: 41000 + i, micros: (i * SECOND) / 10 }));

/** Each connection is reset with a get under way, and the next begins just after. */
const breaking = (count) =>
  times(count, (i) =>
    opened({ clientPort: 41000 + i, micros: i * SECOND })
      .wait(SECOND / 2)
      .client(ignite.get(1, 'k'))
      .reset(0),
  );

/** A put that waits until a transaction on its key ends. */
function lockWait(micros) {
  const flow = tx
    .begin(opened(), 1)
    .client(tx.put(2, 1, 'ada'))
    .server(ignite.reply(2));
  flow.client(ignite.put(3, 'ada', ignite.int(2))).wait(micros);
  return tx.end(flow, 1).server(ignite.reply(3));
}

/** A get that waits while others are answered, four each second. */
function overtaken(others) {
  const flow = warm().client(kvak.get(99, 'slow'));
  for (let i = 0; i < others; i++) call(flow.wait(SECOND / 4), 20 + i);
  return flow.server(kvak.found(99, 'v'));
}

/** Waits of 0.9 s, with `gap` between them. */
function pausing(count, gap) {
  const flow = warm();
  for (let i = 0; i < count; i++) stalling(0.9 * SECOND, flow.wait(gap));
  return flow;
}

/** The latest segment is sent again after each of these times. */
function resent(flow, seconds) {
  const sent = flow.segments.at(-1);
  flow.segments.push(...seconds.map((after) => ({ ...sent, micros: sent.micros + after * SECOND })));
  return flow.wait(seconds.at(-1) * SECOND);
}

function lossy(count) {
  const flow = warm();
  for (let id = 20; id < 20 + count; id++) resent(flow.client(kvak.get(id, 'k')), [0.21]).server(kvak.found(id, 'v'));
  return flow;
}

function failing(count) {
  const flow = opened();
  for (let id = 1; id <= count; id++)
    flow.client(ignite.get(id, 'k')).server(ignite.error(id, `Partition ${id - 3} is lost`));
  return flow;
}

function missing(written, asked) {
  const flow = opened()
    .client(ignite.request(1, 1001, ignite.cache('c'), written, ignite.int(1)))
    .server(ignite.reply(1));
  for (let id = 2; id <= 4; id++)
    flow.client(ignite.request(id, 1000, ignite.cache('c'), asked)).server(ignite.reply(id, 101));
  return flow;
}

const [LEAVING, STEADY] = ['samples/hazelcast-member-leave.pcap.gz', 'samples/hazelcast-member-midstream.pcap'];

/** A real member's heartbeat, sent again after each of so many seconds. */
async function heartbeats(seconds) {
  const { encoded } = (await trafficOf(STEADY)).find(({ op }) => op === 'Cluster.HeartbeatOp');
  const flow = new Flow({ port: 5701, syn: false }).client(encoded.frame.bytes);
  for (const pause of seconds)
    flow
      .wait(pause * SECOND)
      .client(encoded.frame.bytes)
      .add(1, FLAG.ack);
  return flow.capture;
}

/** For each finding: traffic on which it fires, and the nearest thing on which it must not. */
const CASES = {
  'wrong-protocol': [
    new Flow({ port: 10800 }).client(ignite.hello).server(tls.alert(10)).close(1).capture,
    opened().close(1).capture,
  ],
  'tls-failed': [
    merged(healthy(), new Flow(ELSEWHERE).client(tls.hello).server(tls.alert(70)).close(1)),
    merged(healthy(), new Flow(ELSEWHERE).client(tls.hello).server(tls.alert(0)).close(1)),
  ],
  'server-stalled': [stalling(2 * SECOND).capture, call(warm().wait(60 * SECOND), 99).capture],
  'missing-heartbeats': [await heartbeats([5, 5, 5, 5, 13, 5]), await heartbeats([5, 5, 5, 5, 12, 5])],
  'member-joined': [LEAVING, STEADY],
  'member-left': [LEAVING, STEADY],
  migration: [LEAVING, STEADY],
  'server-left': [
    topology(topology(opened(), 1, [0, 1], []), 2, [], [1]).capture,
    topology(topology(opened(), 1, [0], []), 2, [1], []).capture,
  ],
  'connect-failed': [merged(healthy().close(1), refused({ clientPort: 41000, micros: SECOND })), healthy().capture],
  deadlock: ['samples/ignite-deadlock.pcap', lockWait(2 * SECOND).capture],
  'lock-contention': [lockWait(2 * SECOND).capture, lockWait(SECOND / 5).capture],
  'large-result': [scan(10).capture, scan(9).capture],
  'slow-query': ['samples/ignite-slow-sql.pcap', 'samples/ignite-sql.pcap'],
  'backup-ack-missing': [
    backedUpPuts(20, (i) => (i === 5 ? 3 * SECOND : 0)).capture,
    backedUpPuts(20, () => SECOND / 2).capture,
  ],
  'packet-loss': [lossy(10).capture, lossy(9).capture],
  reconnects: [merged(...breaking(4)), merged(...breaking(2))],
  'slow-server': [pausing(3, SECOND).capture, pausing(2, SECOND).capture],
  'slow-requests': [overtaken(8).capture, overtaken(2).capture],
  errors: [failing(5).capture, failing(4).capture],
  'key-type-mismatch': [missing(longKey(7), ignite.int(7)).capture, missing(longKey(7), ignite.int(8)).capture],
  'key-mismatch': [
    missing(ignite.string('a '), ignite.string('a')).capture,
    missing(ignite.string('a b'), ignite.string('ab')).capture,
  ],
  'wrong-partition': ['test/analysis/captures/wrong-partition.pcap', 'samples/hazelcast-map.pcap'],
  'wrong-server': ['test/analysis/captures/wrong-node.pcap', 'test/analysis/captures/wrong-node-control.pcap'],
  'event-storm': [invalidations(1000).capture, invalidations(999).capture],
  'client-leak': [merged(...clients(10)), merged(...clients(10).map((flow) => call(flow.wait(2 * SECOND), 2)))],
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
  'listener-leak': [listening(10, SECOND).capture, listening(50, SECOND / 50).capture],
  'small-pages': [paged(opened(), 60, 2).capture, paged(opened(), 60, 100).capture],
  'single-calls': [puts(opened(), 100).capture, puts(opened(), 99).capture],
  'missing-schema': ['samples/ignite-known-types.pcap', 'samples/hazelcast-events.pcapng'],
  'clear-text-credentials': ['samples/ignite-auth.pcap', 'samples/ignite-types.pcap'],
  'client-mistake': [waiting().client(kvak.get(2, 'other')).capture, waiting().client(kvak.get(3, 'other')).capture],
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
  // The tap's own are tested with the tap.
  const ofChanges = ['held-up', 'misses', 'declined', 'size-change', 'rate-rise', 'rate-drop'];
  const ofTcp = ['stopped-reading', 'mtu-black-hole', 'connections-dropped', 'slow-path'];
  expect([...Object.keys(CASES), ...ofTcp, ...ofChanges, 'split-brain', 'around-tap', 'injected'].sort()).toEqual(
    [...new Set(RULES.flatMap(([make]) => make(new TrafficState(new Cluster())).codes))].sort(),
  );
});

describe.each(Object.entries(CASES))('%s', (code, [troubled, sound]) => {
  test('fires, with a place, a time, a next step and a filter that shows its examples', async () => {
    const finding = (await reportOn(troubled)).findings.find((it) => it.code === code);
    const [{ key, target }] = finding.examples;
    const names = [...finding.servers, ...finding.clients, key, target].filter(Boolean);
    expect(names.some((name) => finding.text.includes(name))).toBe(true);
    expect(finding.start <= finding.end).toBe(true);
    expect(finding.next).toMatch(/\w.*\.$/);
    expect(finding.examples.map(({ record }) => record)).toEqual(finding.records);
    const shown = await decode(troubled, { filter: finding.filter });
    expect(shown.map(({ n }) => n)).toEqual(expect.arrayContaining(finding.records));
  });

  test('stays silent', async () => {
    const report = await reportOn(sound);
    expect(report.memberTraffic?.messages ?? report.messages).toBeGreaterThan(0);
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

const findingsOn = async (capture) => (await reportOn(capture)).findings;
const warningsOn = async (capture) => (await findingsOn(capture)).filter(({ severity }) => severity !== 'info');
const codesOn = async (capture) => (await warningsOn(capture)).map(({ code }) => code);

describe('a stall', () => {
  test('is told first, with what follows from it', async () => {
    expect(await findingsOn('samples/hazelcast-frozen.pcap.gz')).toMatchObject([
      {
        code: 'server-stalled',
        servers: ['127.0.0.12:5701'],
        text: expect.stringMatching(/6\.01s while 4 requests.*others went on.*process paused/),
      },
      { code: 'backup-ack-missing', cause: 'server-stalled' },
    ]);
  });

  test('is blamed on the host or the network if the request had to be sent again', async () => {
    const flow = warm().client(kvak.get(99, 'late'));
    const [finding] = await findingsOn(resent(flow, [0.2, 0.6, 1.4, 3]).server(kvak.found(99, 'v')).capture);
    expect(finding.text).toContain('the host or the network stopped');
  });

  test('of a server with only writes waiting follows from that of one whose gets waited', async () => {
    const writing = warm({ port: 3001, clientPort: 41000 })
      .client(kvak.add(99, 'k', 'v'))
      .add(1, FLAG.ack);
    const reading = stalling(6 * SECOND, warm().wait(1000));
    const findings = await findingsOn(merged(writing.wait(6.1 * SECOND).server(kvak.added(99)), reading));
    expect(findings.map(({ servers, cause }) => [servers, cause])).toEqual([
      [['10.0.0.2:3000'], undefined],
      [['10.0.0.2:3001'], 'server-stalled'],
    ]);
    expect(findings[1].text).toContain('or waited for another server');
  });

  test('is found in a login that is never answered', async () => {
    const flow = new Flow({ port: 10800 }).client(ignite.hello).add(1, FLAG.ack);
    const [finding] = await findingsOn(flow.wait(2 * SECOND).close(0).capture);
    expect(finding.text).toMatch(/at least 2\.\d+s.*the process paused, not/);
  });

  test('is blamed on neither if no ACK and no retransmission is seen', async () => {
    const flow = warm()
      .client(kvak.get(99, 'late'))
      .wait(2 * SECOND);
    const [finding] = await findingsOn(flow.server(kvak.found(99, 'v')).capture);
    expect(finding.text).toContain('does not show whether');
  });

  test('is found when only keep-alives follow', async () => {
    const flow = warm()
      .client(kvak.get(99, 'late'))
      .add(1, FLAG.ack)
      .wait(15 * SECOND);
    expect(await codesOn(flow.add(0, FLAG.ack).add(1, FLAG.ack).capture)).toEqual(['server-stalled', 'unanswered']);
  });

  test('that repeats is one finding', async () => {
    const findings = await findingsOn(stalling(3 * SECOND, stalling(2 * SECOND)).capture);
    expect(findings).toMatchObject([{ text: expect.stringContaining('3.00s (the longest of 2 stalls)') }]);
  });

  test('is not made of a cold start, or of a wait for a lock', async () => {
    expect(await codesOn(stalling(3 * SECOND, new Flow()).capture)).toEqual([]);
    expect(await codesOn(stalling(6 * SECOND, new Flow()).capture)).toEqual(['server-stalled']);
    expect(await codesOn(lockWait(6 * SECOND).capture)).toEqual(['lock-contention']);
  });
});

test('a client that leaves just after its request has not been kept waiting', async () => {
  expect(await codesOn(waiting().wait(5000).close(0).capture)).toEqual([]);
  expect(await codesOn(call(waiting().wait(2 * SECOND), 3).close(0).capture)).toContain('unanswered');
});

test('a backup acknowledgement is called lost only if the others are seen', async () => {
  const later = (flow) => flow.wait(3 * SECOND).client(hazelcast.get(1, 'k')).capture;
  expect(await codesOn(later(backedUpPuts(20, (i) => (i === 5 ? undefined : 0))))).toEqual(['backup-ack-missing']);
  const { findings, coverage } = await reportOn(later(backedUpPuts(20, () => undefined)));
  expect([findings, coverage.notChecked]).toEqual([[], [expect.stringContaining('backup')]]);
});

test("a server's first statement may be slow, and a later one may not", async () => {
  const slowFirst = () => sql(opened(), 1, 'SELECT 1 FROM t', 2 * SECOND);
  expect(await findingsOn(slowFirst().capture)).toMatchObject([{ code: 'slow-query', severity: 'info' }]);
  expect(await codesOn(sql(slowFirst(), 2, 'SELECT 2 FROM t', 2 * SECOND).capture)).toEqual(['slow-query']);
});

test('statements are folded, and their pages counted to them', async () => {
  const { statements, slowest } = await reportOn('samples/ignite-sql.pcap');
  const paged = statements.find(({ text }) => text.includes('WHERE population > ?'));
  expect(paged.requests).toBeGreaterThan(paged.runs);
  expect(statements.map(({ totalUs }) => totalUs)).toEqual(
    statements.map(({ totalUs }) => totalUs).sort((a, b) => b - a),
  );
  expect(slowest[0].statement).toBe(statements[0].text);
});

test('errors that differ in numbers, signs and ids are one cause', async () => {
  expect((await reportOn(failing(5).capture)).errors).toMatchObject([{ count: 5 }]);
  expect((await reportOn('samples/ignite-deadlock.pcap')).errors).toMatchObject([{ count: 6 }]);
});

test('errors that ended before a stall are not told as its effect', async () => {
  const flow = failing(5).wait(SECOND).client(ignite.get(9, 'k'));
  flow.wait(6 * SECOND).server(ignite.reply(9, ignite.int(1)));
  const findings = await findingsOn(flow.capture);
  expect(findings.map(({ code, cause }) => [code, cause])).toEqual([
    ['server-stalled', undefined],
    ['errors', undefined],
  ]);
});

test('replies that do not get through are an outage, though they seem prompt', async () => {
  const flow = resent(call(warm(), 99), [0.2, 0.6, 1.4, 3]);
  expect(await findingsOn(call(flow, 100).capture)).toMatchObject([
    { code: 'packet-loss', severity: 'error', text: expect.stringContaining('sent bytes again for 3.00s') },
  ]);
});

test('a pool whose spare clients are never used is no warning', async () => {
  const pool = times(10, (i) => opened({ clientPort: 41000 + i, micros: (i * SECOND) / 10 }));
  pool[0]
    .wait(2 * SECOND)
    .client(ignite.get(1, 'k'))
    .server(ignite.reply(1, 101));
  expect(await findingsOn(merged(...pool))).toMatchObject([{ code: 'client-leak', severity: 'info' }]);
});

test('one refusal at an address that nothing points to is no warning', async () => {
  expect(await findingsOn(merged(healthy(), refused({ ...ELSEWHERE, port: 3001 })))).toMatchObject([
    { code: 'connect-failed', severity: 'info' },
  ]);
});

test('a TLS client on a port that speaks plainly to others has the wrong protocol', async () => {
  const [finding] = await findingsOn(merged(healthy(), new Flow({ clientPort: 41000 }).client(tls.hello).close(1)));
  expect(finding).toMatchObject({ code: 'wrong-protocol', text: expect.stringMatching(/speaks TLS.*plain kvak/) });
});

test('a key that takes all requests is hot, which alone does no harm', async () => {
  expect(await findingsOn(calls(times(100, () => 'only')))).toMatchObject([{ code: 'hot-key', severity: 'info' }]);
});

test('the share of the bytes that was not decoded is stated', async () => {
  const foreign = new Flow(ELSEWHERE).client('GET / HTTP/1.1\r\n\r\n');
  const { coverage, totals } = await reportOn(merged(healthy(), foreign));
  expect(coverage).toMatchObject({ bytes: totals.bytes + 18, undecodedBytes: 18 });
});

test('a length that its message has no room for makes no large value', async () => {
  const put = (id) => juno.request(id, 4, juno.payload('ns', 'key', 0, 'value'));
  const broken = put(2);
  broken.writeUInt32BE(5e6, 24);
  const flow = new Flow({ port: 8080 }).client(put(1)).server(juno.response(1, 4, 0));
  const { findings, largestKeys } = await reportOn(flow.client(broken).server(juno.response(2, 4, 0)).capture);
  expect(findings.map(({ code }) => code)).toEqual(['malformed']);
  expect(largestKeys.map(({ bytes }) => bytes)).toEqual([6]);
});
