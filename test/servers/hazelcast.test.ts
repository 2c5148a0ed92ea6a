import { Client, HazelcastJsonValue, Predicates } from 'hazelcast-client';
import { beforeAll, expect, test } from 'vitest';
import { bytes, le64 } from '../support/bytes.ts';
import { gridtapAsync, until } from '../support/cli.ts';
import { codesOf, conversationOf, expectFullyDecoded, messagesIn } from '../support/decode.ts';
import { expectJdkValues } from '../support/jdk-values.ts';
import { hazelcast } from '../support/messages.ts';
import { dial, freePort, tapTo } from '../support/network.ts';
import { HAZELCAST } from './grids.ts';
import { callsOf, expectCallsIn, javaWith, ready } from './servers.ts';

const java = javaWith('hazelcast', HAZELCAST, ['HazelcastMember', 'HazelcastCalls']);
const port = await freePort();

beforeAll(() => ready(java('HazelcastMember', port)));

async function tapped(run) {
  const tap = await tapTo(port, ['--ranges']);
  const result = await run(tap.port, tap);
  await tap.stop();
  expectFullyDecoded(messagesIn(tap.records()));
  return { result, records: tap.records(), tap };
}

const nodeClient = (at) =>
  Client.newHazelcastClient({
    network: { clusterMembers: [`127.0.0.1:${at}`], smartRouting: false },
    properties: { 'hazelcast.logging.level': 'OFF' },
  });

async function nodeCalls(at) {
  const client = await nodeClient(at);
  const [map, queue, multi, books] = await Promise.all([
    client.getMap('m'),
    client.getQueue('q'),
    client.getMultiMap('mm'),
    client.getMap('books'),
  ]);
  const heard = [];
  await map.addEntryListener({ added: ({ key, value }) => heard.push({ key, value }) }, undefined, true);
  const calls = [
    { op: 'Map.Put', target: 'm', key: 'city', value: '東京', result: await map.put('city', '東京') },
    { op: 'Map.Put', key: 'city', value: 1.5, result: await map.put('city', 1.5) },
    { op: 'Map.Get', key: 'city', result: await map.get('city') },
    { op: 'Map.Get', key: 'none', status: (await map.get('none')) === null ? 'miss' : 'ok' },
    {
      op: 'Map.Unlock',
      key: 'city',
      status: await map.unlock('city').then(
        () => 'ok',
        () => 'error',
      ),
    },
    { op: 'Map.Size', result: await map.size() },
    { op: 'Queue.Offer', target: 'q', value: { job: 1 }, result: await queue.offer({ job: 1 }) },
    { op: 'Queue.Take', result: await queue.take() },
    { op: 'MultiMap.Put', key: 'k', value: true, result: await multi.put('k', true) },
    { op: 'MultiMap.Get', result: (await multi.get('k')).toArray() },
    { op: 'Map.Put', value: { pages: 90 }, result: await books.put('Candide', new HazelcastJsonValue('{"pages":90}')) },
    {
      op: 'Map.KeySetWithPredicate',
      value: 'pages > 9',
      result: await books.keySetWithPredicate(Predicates.sql('pages > 9')),
    },
  ];
  const [sql, rows] = ['SELECT v AS n FROM TABLE(generate_series(1, 3))', []];
  for await (const row of await client.getSql().execute(sql)) rows.push(row);
  calls.push({ op: 'Sql.Execute', value: sql, status: 'ok' });
  await until(() => heard.length > 0);
  await Promise.all([map, queue, multi, books].map((structure) => structure.destroy()));
  await client.shutdown();
  return { calls, heard, rows };
}

test('the Node.js client gets the same through the tap, and the records say what it sent and got', async () => {
  const { result, records, tap } = await tapped(nodeCalls);
  expect(result).toEqual(await nodeCalls(port));
  expectCallsIn(records, result.calls);
  expect(records.filter(({ op }) => op === 'Map.AddEntryListener.Entry')).toMatchObject(result.heard);
  expect(
    records.filter(({ op, status }) => op?.startsWith('Sql.') && status).flatMap(({ value }) => value ?? []),
  ).toEqual(result.rows);
  expect(tap.stderr).toContain('smartRouting: false');
  expect(records.filter((record) => codesOf(record).includes('goes-around-tap'))).toHaveLength(1);
  expect(tap.stderr).toMatch(/info +Clients can go around the tap/);
});

test.each(['plain', 'unusual'])('so does the Java client, with %s serialization settings', async (settings) => {
  const { result: calls, records } = await tapped((at) => callsOf(java('HazelcastCalls', at, settings)));
  expect(calls).toEqual(await callsOf(java('HazelcastCalls', port, settings)));
  expectCallsIn(records, calls);
  const published = records.flatMap(
    ({ op, value }) => (op?.startsWith('Ringbuffer.Add') && [value].flat()[0]?.message) || [],
  );
  expect(published).toEqual(settings === 'plain' ? ['disk full'] : []);
});

test("a streaming query's pages wait by design, and are no slow query", async () => {
  const { records, tap } = await tapped(async (at) => {
    const client = await nodeClient(at);
    for await (const { v } of await client.getSql().execute('SELECT * FROM TABLE(generate_stream(1))'))
      if (Number(v) === 4) break;
    await client.shutdown();
  });
  expect(records.filter(({ op, latencyUs }) => op === 'Sql.Fetch' && latencyUs > 500_000).length).toBeGreaterThan(1);
  expect(tap.stderr).not.toMatch(/^warning +A query/m);
});

test('the member answers interleaved fragments as we join them', async () => {
  const [{ bytes: login }] = await conversationOf('samples/hazelcast-map.pcap');
  const first = (id) => hazelcast.fragment(0x8000, id, hazelcast.head(0x010200, id, le64(1)), hazelcast.frame(0, 'm'));
  const last = (id) => hazelcast.fragment(0x4000, id, hazelcast.string(`key${id}`));
  const { records } = await tapped(async (at, tap) => {
    const socket = dial(at).resume();
    socket.write(login);
    await until(() => tap.records().length >= 2);
    socket.write(bytes(first(8), first(9), last(9), last(8)));
    await until(() => tap.records().length >= 6);
  });
  expect(
    records
      .filter(({ status }) => status === 'miss')
      .map(({ key }) => key)
      .sort(),
  ).toEqual(['key8', 'key9']);
});

test('the probe finds its version, its cluster and its partitions', async () => {
  const probe = async (...args) =>
    (await gridtapAsync(['probe', `127.0.0.1:${port}`, '--timeout', '30s', ...args])).stdout;
  expect(await probe()).toMatch(
    /speaks hazelcast\n.*accepted.*\n +server version +5\.7\.0\n +cluster id +[0-9a-f-]{36}\n +partitions +271\n/,
  );
  expect(await probe('--cluster', 'other')).toContain('refused for the cluster name "other"');
});

test.each(['plain', 'unusual'])(
  "with %s settings, the JDK's values read as Java prints them, alone and nested",
  async (settings) => {
    const { result, records } = await tapped((at) => callsOf(java('HazelcastCalls', at, settings, 'jdk')));
    expectJdkValues(records, result);
  },
);
