import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Message } from '../../dissectors/engine/message.ts';
import { place } from '../../dissectors/ignite/affinity.ts';
import { RoutingClient, RoutingClients } from '../../records/routing/clients.ts';
import { bytes, le32 } from '../support/bytes.ts';
import { codesOf, decode, runCapture } from '../support/decode.ts';
import { ignite } from '../support/messages.ts';
import { reportOn } from '../support/report.ts';

const CAPTURES = 'test/analysis/captures';
const WRONG_PARTITION = 'hazelcast.wrong-partition';
const textOf = async (capture, code) => (await reportOn(capture)).findings.find((it) => it.code === code)?.text;
const flagged = async (capture) => (await decode(capture)).filter((it) => codesOf(it).includes(WRONG_PARTITION));

test('a wrong partition id has the id that a sound client used as its fix, and its slip is named', async () => {
  const path = `${CAPTURES}/wrong-partition.pcap`;
  const wrong = await flagged(path);
  expect(wrong).toHaveLength(8);
  const [{ fix }] = wrong.find(({ key }) => key === 't-0').diagnostics;
  const filter = `op == Map.Set && hazelcast.header.partitionId == ${Buffer.from(fix, 'hex').readInt32LE()}`;
  expect((await decode(path, { filter })).map(({ key }) => key)).toEqual(['t-0']);
  expect(await textOf(path, 'wrong-partition')).toMatch(/PYH.* 8 requests for tickets .*other byte order/);
});

test('without the login there is no verdict', async () => {
  const capture = readFileSync(`${CAPTURES}/wrong-partition.pcap`);
  // Gives the replies to logins a type that is not defined.
  const header = Buffer.from('00c001010000', 'hex');
  for (let at = capture.indexOf(header); at >= 0; at = capture.indexOf(header, at + 1)) capture[at + 4] = 0x7f;
  expect(await flagged(capture)).toEqual([]);
});

test("Hazelcast's Go client 1.2.0 misroutes 20 of 50 writes", async () => {
  expect(await textOf(`${CAPTURES}/wrong-node.pcap`, 'wrong-server')).toMatch(/1\.2\.0, sent 20 of 50 .*40%.*parcels/);
});

test.each([
  ['wrong-node.pcap', /^wrong server for keys: partition \d+ belongs to [\d.]+:\d+$/],
  ['ignite-emoji.pcapng', /emoji.* belongs to 127\.0\.0\.1:\d+; .*by code point/],
])('each misrouted request in %s names the owner, and the filter selects them all', async (name, text) => {
  const path = `${CAPTURES}/${name}`;
  const { findings } = await reportOn(path);
  expect(findings.map(({ code }) => code)).not.toContain('client-mistake');
  const finding = findings.find(({ code }) => code === 'wrong-server');
  const wrong = await decode(path, { filter: finding.filter });
  expect(finding.text).toContain(`sent ${wrong.length} of`);
  expect(wrong.slice(0, 5).map((it) => it.diagnostics[0].severity)).toEqual([...Array(4).fill('info'), 'warning']);
  for (const { diagnostics, dst } of wrong) {
    expect(diagnostics[0].text).toMatch(text);
    expect(dst).toMatch(/:\d+$/);
    expect(diagnostics[0].text).not.toContain(dst);
  }
});

test('a client that routes rightly gets no diagnostic', async () => {
  expect((await decode(`${CAPTURES}/wrong-node-control.pcap`)).flatMap(codesOf)).not.toContain('wrong-server');
});

test('requests to a cluster of one server are no evidence of right routing', async () => {
  const outcomesIn = async (path) => {
    const outcomes = new Set();
    await runCapture(path, { record: ({ routing }) => routing && outcomes.add(routing.outcome) });
    return [...outcomes];
  };
  expect(await outcomesIn('samples/hazelcast-map.pcap')).toEqual([]);
  expect(await outcomesIn(`${CAPTURES}/wrong-node-control.pcap`)).toEqual(['right']);
});

test.each([
  ['a partition table', (client, link) => client.receive({ id: 0, version: 2, owners: ['a', 'b'] }, link, {})],
  ['a login', (client, link) => client.connect('b', link, {})],
])('a client has a choice once %s names a second server', (_source, tell) => {
  const [client, link] = [new RoutingClient(true, {}), {}];
  client.connect('a', link, {});
  client.receive({ id: 0, version: 1, owners: ['a', undefined, 'a'] }, link, {});
  expect(client.hasChoice).toBe(false);
  tell(client, link);
  expect(client.hasChoice).toBe(true);
});

test.each([
  ['just after its only client has heard of a change', true, { change: 20, login: 21 }],
  ['with no change', false, { login: 21 }],
  ['long after a change', false, { change: 20, login: 60 }],
  ['after a change, but at the old server', false, { change: 20, login: 21, server: 'old' }],
  ['after a change, but at a server that was there before', false, { owners: ['old', 'new'], change: 20, login: 21 }],
  ['after a change, with two clients', false, { starts: [0, 10], change: 20, login: 21 }],
])(
  "a host's later login %s is that client's: %s",
  (_when, isSame, { starts = [0], owners = ['old'], change, login, server = 'new' }) => {
    const clients = new RoutingClients();
    const at = (seconds) => ({ seconds, nanos: 0 });
    const logIn = (seconds, to) => clients.join({ at: at(seconds), message: {} }, { info: { clientHost: 'app' } }, to);
    const client = starts.map((seconds) => logIn(seconds, 'old')).at(-1);
    client.hearOf(1, at(11));
    client.receive({ id: 7, version: 1, owners }, {}, at(11));
    if (change) client.hearOf(2, at(change));
    expect(logIn(login, server) === client).toBe(isSame);
  },
);

test('an Ignite key with an emoji is placed by UTF-16 units, and one slip gives what pyignite 0.6.1 computes', () => {
  const key = 'like-😀';
  const get = bytes([ignite.request(1, 1000, le32(7), 0, ignite.string(key))]);
  const message = Object.assign(new Message('request'), { code: 1000, key });
  const tables = new Map([[7, { id: 7, version: 1, owners: Array(1024).fill('node') }]]);
  const { partition, slips } = place(message, tables, { bytes: get, start: 0 });
  expect(partition).toBe(290);
  expect(slips).toContainEqual([expect.stringContaining('by code point'), 781]);
});

test('an address that is advertised only once its node has joined is not blamed for earlier refusals', async () => {
  const { findings } = await reportOn(`${CAPTURES}/joined-later.pcapng`);
  expect(findings.find(({ code }) => code === 'connect-failed')).toMatchObject({
    severity: 'info',
    text: expect.stringContaining('no server was seen to advertise it, and it served afterwards'),
  });
});
