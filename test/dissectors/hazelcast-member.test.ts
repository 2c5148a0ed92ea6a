import { expect, test } from 'vitest';
import { decode, messagesIn, trafficOf } from '../support/decode.ts';
import { captureOf, Flow } from '../support/packets.ts';
import { reportOn } from '../support/report.ts';

const STEADY = 'samples/hazelcast-member-midstream.pcap';
const traffic = await trafficOf(STEADY);
const records = messagesIn(await decode(STEADY));
const put = traffic.find(({ op, kind }) => op === 'Map.PutOperation' && kind === 'request');
const reply = traffic.find(({ request }) => request?.n === put.n);
const [PUT, REPLY] = [put, reply].map(({ encoded }) => encoded.frame.bytes);

test('both ends call, and every reply finds its operation', () => {
  const requests = records.filter(({ kind }) => kind === 'request');
  const callers = requests.filter(({ conn, op }) => conn === 1 && op === 'Map.PutOperation').map(({ src }) => src);
  expect(new Set(callers).size).toBe(2);
  expect(records.filter(({ kind, request }) => kind === 'response' && !request)).toEqual([]);
});

test('an acknowledgement names the write that it confirms, which went by another connection', () => {
  const acks = records.filter(({ op }) => op === 'Spi.BackupAckResponse');
  expect(acks.length).toBeGreaterThan(5);
  for (const { fields, key } of acks) expect(records.find(({ n }) => n === fields.acknowledges).key).toEqual(key);
  expect(acks.some(({ fields, conn }) => records.find(({ n }) => n === fields.acknowledges).conn !== conn)).toBe(true);
});

test('the same call id from both ends is two calls', async () => {
  const flow = new Flow({ port: 5701 }).client('HZC', PUT).server('HZC', PUT).client(REPLY).server(REPLY);
  expect((await decode(flow.capture)).map(({ request }) => request)).toEqual([undefined, undefined, 2, 1]);
});

test('a reply may take another connection between the same members', async () => {
  const first = new Flow({ port: 5701 }).client('HZC', PUT);
  const second = new Flow({ port: 5701, clientPort: 40001, micros: 5000 }).server('HZC', REPLY);
  expect(await decode(captureOf([...first.segments, ...second.segments]))).toMatchObject([
    { n: 1, conn: 1 },
    { conn: 2, request: 1, status: 'ok' },
  ]);
});

test('a member that calls before it names itself is counted under its name', async () => {
  const heartbeat = traffic.find(({ op }) => op === 'Cluster.HeartbeatOp');
  const flow = new Flow({ port: 5701, syn: false }).server(PUT).client(REPLY).client(heartbeat.encoded.frame.bytes);
  const { servers } = (await reportOn(flow.capture)).memberTraffic;
  expect(servers.map(({ server }) => server).sort()).toEqual(['10.0.0.2:5701', heartbeat.message.facts.sender]);
});

test("members' traffic is counted apart, and a backup is no second request for its key", async () => {
  const { messages, hotKeys, memberTraffic } = await reportOn(STEADY);
  const calls = records.filter(({ kind, op, key }) => kind === 'request' && key !== undefined && !/Backup/.test(op));
  expect([messages, hotKeys]).toEqual([0, []]);
  expect(memberTraffic.messages).toBe(records.length);
  expect(memberTraffic.keyCounting.requests).toBe(calls.length);
  expect(memberTraffic.servers.map(({ server }) => server).sort()).toEqual(
    [11, 12, 13].map((n) => `127.0.0.${n}:5701`),
  );
});
