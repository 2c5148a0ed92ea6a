import IgniteClient from 'apache-ignite-client';
import { beforeAll, expect, test } from 'vitest';
import { OPERATIONS } from '../../dissectors/ignite/operations/index.ts';
import { bytes, le16, le32, le64 } from '../support/bytes.ts';
import { gridtapAsync } from '../support/cli.ts';
import { codesOf, expectFullyDecoded } from '../support/decode.ts';
import { expectJdkValues } from '../support/jdk-values.ts';
import { ignite } from '../support/messages.ts';
import { dial, exchange, freePort, receive, tapTo } from '../support/network.ts';
import { IGNITE } from './grids.ts';
import { callsOf, expectCallsIn, javaWith, ready } from './servers.ts';

const java = javaWith('ignite', IGNITE, ['IgniteServer', 'IgniteCalls']);
const [port, ...innerPorts] = [await freePort(), await freePort(), await freePort()];
/** The operations that the server has carried out, in all tests so far. */
const seen = new Set();

beforeAll(() => ready(java('IgniteServer', port, ...innerPorts)));

async function tapped(run) {
  const tap = await tapTo(port, ['--ranges']);
  const result = await run(tap.port);
  await tap.stop();
  const records = tap.records();
  expectFullyDecoded(records.filter(({ kind }) => kind !== 'notice'));
  for (const { kind, status, op } of records) if (status === 'ok' || kind === 'event') seen.add(op);
  return { result, records, tap };
}

test('the Java client gets the same through the tap, and the records say what it sent and got', async () => {
  const { result: calls, records, tap } = await tapped((at) => callsOf(java('IgniteCalls', at)));
  expect(calls).toEqual(await callsOf(java('IgniteCalls', port)));
  expectCallsIn(records, calls);
  expect(records.filter(({ kind }) => kind === 'event')).toMatchObject([
    { op: 'QUERY_CONTINUOUS_EVENT_NOTIFICATION', target: 'tx', key: 'k', value: 'in a transaction' },
    { op: 'COMPUTE_TASK_FINISHED', target: 'IgniteServer$Twice', value: 42 },
  ]);
  const { config } = records.find(({ op, status }) => op === 'CACHE_GET_CONFIGURATION' && status).fields;
  expect(config).toMatchObject({
    name: 'people',
    expiry: { create: '3600000' },
    entities: [{ table: 'PERSON', indexes: [{ name: 'BY_AGE' }] }],
  });
  expect(
    records.find(({ op, status }) => op === 'CLUSTER_GROUP_GET_NODE_INFO' && status).fields.nodes[0].attributes,
  ).toBe('********');
  expect(tap.stdout + tap.stderr).not.toContain('attribute-secret-lab');
});

test("the JDK's values read as Java prints them, alone and nested", async () => {
  const { result, records } = await tapped((at) => callsOf(java('IgniteCalls', at, 'jdk')));
  expectJdkValues(records, result);
});

test('the Node.js client gets the same through the tap, at protocol 1.2.0', async () => {
  async function run(at) {
    const client = new IgniteClient();
    await client.connect(new IgniteClient.IgniteClientConfiguration(`127.0.0.1:${at}`));
    const cache = await client.getOrCreateCache('node');
    const calls = [];
    for (const [key, value] of Object.entries({ text: 'größe', number: 1.5, flag: true, list: ['a', 'b'] })) {
      await cache.put(key, value);
      calls.push(
        { op: 'CACHE_PUT', target: 'node', key, value },
        { op: 'CACHE_GET', key, result: await cache.get(key) },
      );
    }
    await client.destroyCache('node');
    client.disconnect();
    return calls;
  }
  const { result: calls, records } = await tapped(run);
  expect(calls).toEqual(await run(port));
  expectCallsIn(records, calls);
});

/** For what the clients above never send. That the server carries it out proves the request, and the reply is its own. */
async function handwritten(at, minor, requests) {
  const socket = dial(at);
  const ask = async (message) => receive(socket, (await exchange(socket, message, 4)).readInt32LE());
  const features = minor === 7 ? [12, le32(3), 0xfe, 0xff, 0xff] : [];
  await ask(ignite.sized(1, le16(1), le16(minor), le16(0), 2, features));
  let reply = bytes();
  for (const [index, [code, ...body]] of requests.entries())
    reply = await ask(
      ignite.request(
        index + 1,
        code,
        body.map((part) => (typeof part === 'function' ? part(reply) : part)),
      ),
    );
  socket.destroy();
}

const { cache, int, string } = ignite;

test('the operations of the .NET and C++ clients', async () => {
  const lastResource = (reply) => reply.subarray(-8);
  const typeId = le32(ignite.hash('ignitecalls$person'));
  const { records } = await tapped((at) =>
    handwritten(at, 7, [
      [1052, string('streamed')],
      [8000, le32(ignite.hash('streamed')), 1, le32(-1), le32(-1), 101, le32(1), int(1), string('one')],
      [8001, lastResource, 0x18, le32(1), int(2), string('two')],
      [1000, cache('streamed'), int(1)],
      [1021, cache('streamed'), int(2), le32(0)],
      [1100, cache('streamed')],
      [9000, string('n'), le64(5), 0],
      [9007, string('n'), 101, le64(5), le64(6)],
      [3000, 0, typeId],
      [3002, typeId],
      [7003, string('greeter')],
      [5102, le64(-1), le64(-1)],
      [1],
      [2],
    ]),
  );
  expect(records.filter(({ status }) => status === 'error')).toEqual([]);
  expectCallsIn(records, [
    { op: 'DATA_STREAMER_ADD_DATA', target: 'streamed' },
    { op: 'CACHE_GET', key: 1, result: 'one' },
    { op: 'CACHE_LOCAL_PEEK', key: 2, result: 'two' },
    { op: 'ATOMIC_LONG_VALUE_COMPARE_AND_SET_AND_GET', value: '6', result: '5' },
    { op: 'BINARY_TYPE_NAME_GET', result: 'IgniteCalls$Person' },
    { op: 'BINARY_TYPE_GET', result: 'IgniteCalls$Person' },
  ]);
  expect(records.filter((record) => codesOf(record).includes('goes-around-tap'))).toMatchObject([
    { diagnostics: [{ text: expect.stringContaining('setPartitionAwarenessEnabled(false)') }] },
  ]);
});

test.each([0, 1, 2, 3, 4, 5, 6, 7])('protocol 1.%d.0', async (minor) => {
  const sql = `CREATE TABLE IF NOT EXISTS t (id INT PRIMARY KEY, price DECIMAL(8, 2))`;
  const query = [
    le32(0),
    0,
    string('PUBLIC'),
    le32(9),
    le32(-1),
    string(sql),
    le32(0),
    Buffer.alloc(7),
    le64(0),
    1,
    minor === 7 ? [le32(-1), le32(1)] : [],
  ];
  const { records } = await tapped((at) =>
    handwritten(at, minor, [
      [2004, query],
      [1055, cache('SQL_PUBLIC_T')],
      [1000, cache('none'), int(1)],
    ]),
  );
  expect(records[5].fields.config.entities[0].fields[1]).toMatchObject({
    name: 'PRICE',
    ...(minor >= 2 && { precision: 8, scale: 2 }),
  });
  expect(records[7]).toMatchObject({ status: 'error', fields: { status: 1000 } });
});

test('all operations have been seen but those that the manual names', () => {
  const unseen = [...OPERATIONS.values()].map(({ name }) => name).filter((name) => !seen.has(name));
  expect(unseen.sort()).toEqual(['CLUSTER_GET_DC_NODES', 'FILE_UPLOAD', 'STOP_WARMUP']);
});

test('the probe finds its versions, its node id and its features', async () => {
  const { status, stdout } = await gridtapAsync(['probe', `127.0.0.1:${port}`, '--timeout', '30s']);
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /speaks ignite\n +accepted +1\.0\.0, .*1\.7\.0\n +node id +[0-9a-f-]{36}\n +features .*HEARTBEAT/,
  );
});
