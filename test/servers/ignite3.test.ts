import { execFileSync } from 'node:child_process';
import { beforeAll, expect, test } from 'vitest';
import { OPERATIONS } from '../../dissectors/ignite3/operations.ts';
import { gridtapAsync, start } from '../support/cli.ts';
import { codesOf, expectFullyDecoded, messagesIn } from '../support/decode.ts';
import { freePort, listening } from '../support/network.ts';
import { IGNITE3, IGNITE3_FLAGS } from './grids.ts';
import { callsOf, expectCallsIn, javaWith, ready } from './servers.ts';

const java = javaWith('ignite3', IGNITE3, ['Ignite3Cluster', 'Ignite3Calls'], { withDependencies: true });
const ports = [];
while (ports.length < 6) ports.push(await freePort());
let cluster = null;
let calls = [];
let records = [];

beforeAll(async () => {
  cluster = java(...IGNITE3_FLAGS, 'Ignite3Cluster', ...ports);
  await ready(cluster);
  const routes = ports.slice(0, 2).flatMap((port) => ['--listen', '0', '--to', `127.0.0.1:${port}`]);
  const tap = await listening(start(['tap', ...routes, '--format', 'json', '--ranges']), 2);
  calls = await callsOf(java(...IGNITE3_FLAGS, 'Ignite3Calls', ...tap.ports));
  await tap.stop();
  records = messagesIn(tap.records());
});

const ofKind = (wanted) => (name) => records.filter(({ kind, op }) => kind === wanted && (!name || op === name));
const [requests, replies, events] = ['request', 'response', 'event'].map(ofKind);
const replyTo = ({ n }) => replies().find(({ request }) => request === n);
const sql = (text) => requests('SQL_EXEC').find(({ value }) => value.startsWith(text));
const distinct = (values) => [...new Set(values)].sort();

test('the nodes listen on loopback only', () => {
  const sockets = execFileSync('ss', ['-Hlntup'], { encoding: 'utf8' }).split('\n');
  const own = sockets.filter((line) => line.includes(`pid=${cluster.child.pid},`)).map((line) => line.split(/ +/)[4]);
  expect(own.sort()).toEqual(ports.map((port) => `127.0.0.1:${port}`).sort());
});

test('the records say what the client sent and got, and explain every byte', () => {
  expectCallsIn(records, calls);
  expectFullyDecoded(records);
  expect(records.flatMap(codesOf)).toEqual([]);
});

test('every reply and notification has its request, on connections to both nodes', () => {
  expect(records.filter(({ kind, request }) => kind !== 'request' && !request)).toEqual([]);
  // The client may hang up during a heartbeat.
  expect(requests().filter((request) => request.op !== 'HEARTBEAT' && !replyTo(request))).toEqual([]);
  expect(distinct(replies('HANDSHAKE').map(({ fields }) => fields.nodeName))).toEqual(['node0', 'node1']);
  expect(distinct(requests('TUPLE_GET').map(({ conn }) => conn))).toEqual([1, 2]);
});

test('each type of column, as an argument, in a row and in a result', () => {
  const ID = '-9007199254740993';
  const columns = {
    FLAG: true,
    TINY: -7,
    SMALL: -1234,
    WHOLE: 70000,
    SINGLE: 1.5,
    TWOFOLD: 0.1,
    PRICE: '-1200.500',
    BORN: '2024-02-29',
    ALARM: '13:14:15.678',
    MET: '1969-07-20T20:17:40.123456',
    SEEN: '2024-02-29T12:34:56.789Z',
    TAG: '123e4567-e89b-12d3-a456-426614174000',
    TEXT: 'größe',
    RAW: { hex: '8000fe' },
  };
  expect(sql('INSERT INTO kind').fields.arguments).toEqual([ID, ...Object.values(columns)]);
  expect(requests('TUPLE_UPSERT')[0]).toMatchObject({ target: 'KIND', key: ID, keyType: 'long', value: columns });
  const MET = expect.stringMatching(/^1969-07-20T20:17:40\.123(456)?$/);
  expect(replyTo(sql('SELECT * FROM kind')).value).toEqual([{ ID, ...columns, MET }]);
  expect(replyTo(sql('SELECT INTERVAL')).value).toEqual([{ P: 'P1Y2M0D', D: 'PT90S', N: null }]);
});

test('bulk operations, which the client splits among the nodes', () => {
  const ids = (rows) => rows.map(({ ID }) => ID).sort();
  const answered = (op) => ids(replies(op).flatMap(({ value }) => value));
  const sent = requests('TUPLE_INSERT_ALL').flatMap(({ fields }) => fields.entries.map(({ row }) => row));
  const all = [30, 31, 32, 33, 34, 35, 40, 41, 42, 43, 44, 45];
  expect(ids(sent)).toEqual(all);
  expect(answered('TUPLE_INSERT_ALL')).toEqual([30, 31, 32, 40, 41, 42]);
  expect(answered('TUPLE_GET_ALL')).toEqual(all);
  expect(answered('TUPLE_DELETE_ALL_EXACT')).toEqual([]);
  expect(answered('TUPLE_DELETE_ALL')).toEqual([30, 31, 40, 41]);
  expect(requests('STREAMER_BATCH_SEND').flatMap(({ fields }) => fields.entries)).toEqual(
    expect.arrayContaining([
      { unset: [], row: { ID: 50, TEXT: 'streamed' } },
      { unset: [], key: { ID: 51 } },
    ]),
  );
});

test.each(['COMMIT', 'ROLLBACK'])('a transaction on both nodes that ends in %s', (outcome) => {
  const [first, ...later] = requests('TUPLE_UPSERT').filter(({ value }) => value.TEXT === outcome);
  const { txId, tx } = replyTo(first).fields;
  const direct = later.filter(({ conn }) => conn !== first.conn);
  expect(first.fields.txId).toBe('-1');
  expect(direct.length).toBeGreaterThan(0);
  for (const request of direct) {
    expect(request.fields).toMatchObject({ txId: '0', tx: { id: tx.id, coordinator: tx.coordinator } });
    expect(events().filter((event) => event.request === request.n)).toMatchObject([
      { op: 'TUPLE_UPSERT_NOTIFICATION', target: 'WORD', key: request.key, fields: { tx: { id: tx.id } } },
    ]);
  }
  const { primary, token } = replyTo(direct[0]).fields.tx;
  const end = requests(`TX_${outcome}`).find(({ conn, fields }) => conn === first.conn && fields.txId === txId);
  expect(end.fields.enlistments).toContainEqual(expect.objectContaining({ primary, token }));
});

test('of the direct statements of a transaction, only the writes are acknowledged', () => {
  const direct = requests('SQL_EXEC').filter(({ fields }) => fields.txId === '0');
  const isAcknowledged = ({ n }) => events().some(({ request }) => request === n);
  expect(
    distinct(direct.map((it) => `${it.value.split(' ')[0]} ${it.fields.wantsAcknowledgement} ${isAcknowledged(it)}`)),
  ).toEqual(['INSERT true true', 'SELECT false false']);
});

test('pages, batches and errors', () => {
  const query = sql('SELECT id FROM word');
  expect(query.fields).toMatchObject({ arguments: [12], pageSize: 5 });
  const pages = [replyTo(query), ...replies('SQL_CURSOR_NEXT_PAGE').slice(0, 2)];
  expect(pages.map(({ value }) => value.map(({ ID }) => ID).join(' '))).toEqual(['0 1 2 3 4', '5 6 7 8 9', '10 11']);
  expect(distinct(pages.map(({ statement }) => statement))).toEqual([query.value]);
  expect(requests('SQL_EXEC_BATCH')[0].fields.batch.flat()).toEqual(['x', 60, 'y', 61]);
  expect(replies('SQL_EXEC_BATCH')).toMatchObject([
    { value: ['1', '1'] },
    { error: 'PK unique constraint is violated', fields: { details: [{ updateCounts: ['1'] }] } },
  ]);
  expect(replyTo(sql('SELECT * FROM nowhere')).error).toContain("Object 'NOWHERE' not found");
});

test("jobs' results come as notifications", () => {
  expect(events('COMPUTE_EXECUTE_NOTIFICATION')).toMatchObject([
    { target: 'Ignite3Cluster$Twice', value: 42, fields: { job: { finished: expect.stringMatching(/^20.*Z$/) } } },
    { status: 'error', error: expect.stringContaining('below zero') },
  ]);
  expect(requests('COMPUTE_EXECUTE_COLOCATED')).toMatchObject([{ target: 'WORD', key: 3, value: 4 }]);
  expect(events('COMPUTE_EXECUTE_COLOCATED_NOTIFICATION')).toMatchObject([{ key: 3, value: 8 }]);
  expect(events('COMPUTE_EXECUTE_PARTITIONED_NOTIFICATION').map(({ value }) => value)).toEqual(Array(6).fill(10));
  const [task] = events('COMPUTE_EXECUTE_MAPREDUCE_NOTIFICATION');
  expect(task).toMatchObject({ target: 'Ignite3Cluster$Sum', value: 12, fields: { jobs: { length: 2 } } });
  expect(task.fields.jobs.map(({ id }) => id)).toEqual(replies('COMPUTE_EXECUTE_MAPREDUCE')[0].fields.jobIds);
});

test('all operations have been seen but those that the manual names', () => {
  const seen = new Set(replies().flatMap(({ op, status }) => (status === 'ok' ? [op] : [])));
  const unseen = OPERATIONS.map(({ name }) => name).filter((name) => !seen.has(name));
  expect(unseen.filter((name) => !name.startsWith('JDBC_')).sort()).toEqual([
    'COMPUTE_CANCEL',
    'COMPUTE_CHANGE_PRIORITY',
    'COMPUTE_GET_STATE',
    'OPERATION_CANCEL',
    'SERVER_OP_RESPONSE',
    'SQL_QUERY_META',
    'STREAMER_WITH_RECEIVER_BATCH_SEND',
    'TABLES_GET',
    'TABLE_GET',
  ]);
});

test('the probe finds its version, its cluster, its node and its features', async () => {
  const { status, stdout } = await gridtapAsync(['probe', `127.0.0.1:${ports[1]}`, '--timeout', '30s']);
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /speaks ignite3\n +accepted +3\.0\.0\n +server version +3\.1\.0\n +cluster +lab\n +node +node1 \([0-9a-f-]{36}\)\n +features .*TX_DIRECT_MAPPING/,
  );
});
