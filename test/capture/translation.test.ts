import { describe, expect, test } from 'vitest';
import { hex } from '../support/bytes.ts';
import { recordsOf, scratchFile } from '../support/cli.ts';
import { codesOf, decode, gist, messagesIn } from '../support/decode.ts';
import { calls, captureOf } from '../support/packets.ts';
import { reportOn } from '../support/report.ts';

const ISNS = [0x9a3b_11c4, 0x27e0_55aa];
const stamped = (segments) => segments.map((segment) => ({ ...segment, stamp: 7 + Math.floor(segment.micros / 1000) }));
const unstamped = (segment) => ({ ...segment, stamp: undefined });
const later = (micros) => (segment) => ({ ...segment, micros: segment.micros + micros });
const inTime = (...lists) => lists.flat().sort((a, b) => a.micros - b.micros);
const moved = (client, clientPort, server, port) => (segment) => ({
  ...segment,
  hosts: [hex(client), hex(server)],
  ports: segment.side ? [port, clientPort] : [clientPort, port],
});
const toContainer = moved('0a000001', 40000, 'ac110002', 3001);
const masqueraded = moved('ac110001', 1025, 'ac110002', 3001);

const flow = stamped(calls({ seq: ISNS }, 5).close().segments);
const twice = (move) => flow.flatMap((it) => (it.side ? [move(it), later(12)(it)] : [it, later(12)(move(it))]));
const OUTSIDE = { client: '10.0.0.1:40000', server: '10.0.0.2:3000' };
const INSIDE = { client: '10.0.0.1:40000', server: '172.17.0.2:3001' };

describe.each([
  ['before and after DNAT', twice(toContainer), INSIDE, 2],
  ['with masquerading too', twice(masqueraded), { ...INSIDE, client: '172.17.0.1:1025' }, 2],
  [
    'with masquerading and no timestamps',
    twice(masqueraded).map(unstamped),
    { ...INSIDE, client: '172.17.0.1:1025' },
    2,
  ],
  ['behind a redirect', flow.map((it) => (it.side ? it : toContainer(it))), INSIDE, 1],
])('a connection seen %s', (_how, segments, inside, copies) => {
  test.each([0, 2, 3, 4])('is one, from packet %i on', async (first) => {
    const capture = captureOf(segments.slice(first * copies));
    const records = await decode(capture);
    expect(messagesIn(records).map(gist)).toEqual((await decode(captureOf(flow.slice(first)))).map(gist));
    expect(records.filter((record) => codesOf(record).includes('translated'))).toHaveLength(1);
    const [row, ...others] = (await reportOn(capture)).connections;
    expect([row, others]).toMatchObject([{ retransmissions: 0, missingBytes: 0, closedHow: 'fin' }, []]);
    expect([{ client: row.client, server: row.server }, ...row.alsoSeenAs]).toEqual(
      expect.arrayContaining([OUTSIDE, inside]),
    );
    if (first === 0) expect(row).toMatchObject(OUTSIDE);
  });
});

test.each([
  [
    'on either side of a proxy',
    stamped(calls({ seq: [5e8, 6e8] }, 5).segments)
      .map(masqueraded)
      .map(later(12)),
  ],
  ['of one client, with the same numbers', flow.map(moved('0a000001', 40001, '0a000003', 3000)).map(later(12))],
  ['with the same numbers at another time', flow.map(toContainer).map(later(2e6))],
])('two connections %s stay two', async (_how, other) => {
  const { connections } = await reportOn(captureOf(inTime(flow, other)));
  expect(connections.map(({ messages }) => messages)).toEqual([10, 10]);
});

describe.each([
  ['with timestamps', stamped],
  ['without', (segments) => segments],
])('two views of one link, %s', (_how, stamp) => {
  const { segments } = calls({}, 20);
  const bothViews = (sent) => inTime(stamp(sent), stamp(sent).map(later(3000)));

  test('a second copy is no retransmission', async () => {
    const [row] = (await reportOn(captureOf(bothViews(segments)))).connections;
    expect(row).toMatchObject({ messages: 40, retransmissions: 0, duplicateBytes: row.bytes });
  });

  test('a real one is still seen', async () => {
    const [row] = (await reportOn(captureOf(bothViews([...segments, later(300_000)(segments.at(-1))])))).connections;
    expect(row.retransmissions).toBeGreaterThan(0);
  });
});

test.each([700, 3000, 7000])(
  'a second view that is %i µs late and outlasts the connection resends nothing',
  async (skew) => {
    const { segments } = calls({}, 40).close();
    const [row] = (await reportOn(captureOf(inTime(segments, segments.map(later(skew)))))).connections;
    expect(row).toMatchObject({ messages: 80, retransmissions: 0 });
  },
);

test('a second view that begins after the connection has ended is known by its timestamps', async () => {
  const { connections } = await reportOn(captureOf([...flow, ...flow.map(later(30e6))]));
  expect(connections).toMatchObject([{ messages: 10, retransmissions: 0 }]);
});

test('two clients of a test tool, which counts from small numbers, stay two', async () => {
  const { segments } = calls({}, 5);
  const other = segments.map(moved('0a000009', 40001, '0a000002', 3000)).map(later(12));
  const { connections } = await reportOn(captureOf(inTime(segments, other)));
  expect(connections.map(({ messages }) => messages)).toEqual([10, 10]);
});

test.each([300, 5e6])('a clock that steps back by %i µs gives a notice and no latency', async (step) => {
  const segments = calls({ micros: 9e6 }).segments.map((it, index) => (index < 5 ? it : later(-step)(it)));
  const records = await decode(captureOf(segments));
  expect(records.filter((it) => it.kind === 'notice').map(codesOf)).toEqual([['clock-step']]);
  expect(records.filter((it) => it.kind === 'response').map((it) => it.latencyUs)).toEqual([100, undefined, 100]);
});

test('replies alone have no gaps', async () => {
  const { connections } = await reportOn(captureOf(flow.filter(({ side }) => side === 1)));
  expect(connections).toMatchObject([{ messages: 5, missingBytes: 0, clientSilenceUs: undefined }]);
});

test('a connection that two captures with different clocks make into two says so', () => {
  const { segments } = calls({ seq: ISNS });
  const files = [segments.slice(4), segments.map(later(2e6))].map((part) => scratchFile('a.pcap', captureOf(part)));
  expect(JSON.stringify(recordsOf(...files))).toContain('counted twice');
});
