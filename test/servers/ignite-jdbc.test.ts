import { beforeAll, describe, expect, test } from 'vitest';
import { REQUESTS } from '../../dissectors/ignite-jdbc/requests.ts';
import { codesOf, expectFullyDecoded, messagesIn } from '../support/decode.ts';
import { freePort, tapTo } from '../support/network.ts';
import { IGNITE } from './grids.ts';
import { callsOf, expectCallsIn, javaWith, ready } from './servers.ts';

const java = javaWith(
  'ignite-jdbc',
  ['org.apache.ignite:ignite-calcite:2.18.0'],
  ['IgniteJdbcServer', 'IgniteJdbcCalls'],
  { withDependencies: true },
);
/** Streams, bulk loads, cancelling and partition maps need the H2 engine, which this older server has. */
const javaWithH2 = javaWith('ignite', IGNITE, ['IgniteServer']);
const runs = {};

async function run(start, program, engine) {
  const ports = [await freePort(), await freePort(), await freePort()];
  await ready(start(program, ...ports));
  const tap = await tapTo(ports[0], ['--ranges']);
  const calls = await callsOf(java('IgniteJdbcCalls', tap.port, engine));
  await tap.stop();
  runs[engine] = { calls, records: messagesIn(tap.records()), output: tap.stdout + tap.stderr };
}

const requests = (op, engine = 'calcite') =>
  runs[engine].records.filter((it) => it.kind === 'request' && (op === undefined || it.op === op));
const replyTo = (request) =>
  Object.values(runs)
    .find(({ records }) => records.includes(request))
    .records.find((it) => it.request === request.n);

beforeAll(() => Promise.all([run(java, 'IgniteJdbcServer', 'calcite'), run(javaWithH2, 'IgniteServer', 'h2')]));

describe.each(['calcite', 'h2'])('with %s', (engine) => {
  test('every byte is explained, and nothing is in doubt', () => {
    const { records } = runs[engine];
    expectFullyDecoded(records);
    expect(new Set(records.map(({ protocol }) => protocol))).toEqual(new Set(['ignite-jdbc']));
    expect(records.flatMap(codesOf)).toEqual([]);
  });

  test('the records say what the driver sent and got', () => expectCallsIn(runs[engine].records, runs[engine].calls));

  test('each reply has its request, and only a cancel has no reply', () => {
    expect(runs[engine].records.filter(({ kind, request }) => kind === 'response' && !request)).toEqual([]);
    expect(requests(undefined, engine).filter((it) => replyTo(it)?.op !== it.op)).toEqual(
      requests('QRY_CANCEL', engine),
    );
  });
});

test('passwords are masked in logins, statements and client info', () => {
  expect(requests('HANDSHAKE')[0].fields).toMatchObject({ user: 'clerk', password: '********' });
  expect(requests('QRY_EXEC')[0].value).toBe(`CREATE USER "clerk" WITH PASSWORD '********'`);
  for (const secret of ['jdbc-secret-lab', 'info-secret-lab']) {
    expect(runs.calcite.output).not.toContain(secret);
    expect(runs.calcite.output).not.toContain(Buffer.from(secret).toString('hex'));
  }
});

test('arguments keep their values', () => {
  const [insert] = requests('QRY_EXEC').filter(({ value }) => value.startsWith('INSERT'));
  const tag = '00000000-0000-0001-0000-000000000002';
  expect(insert.fields.arguments).toEqual([1, 'Stößel', '12.75', '9007199254740993', 0.5, true, tag, null]);
});

test('metadata has the details of columns and indexes', () => {
  expect(replyTo(requests('META_COLUMNS')[0]).fields.columns.slice(1, 3)).toMatchObject([
    { name: 'NAME', sqlTypeName: 'VARCHAR', precision: 30 },
    { name: 'PRICE', sqlTypeName: 'DECIMAL', precision: 8, scale: 2 },
  ]);
  const { indexes } = replyTo(requests('META_INDEXES')[0]).fields;
  const { columnNames, ascending } = indexes.find(({ name }) => name === 'BY_PRICE');
  expect([columnNames.slice(0, 2), ascending.slice(0, 2)]).toEqual([
    ['PRICE', 'NAME'],
    [false, true],
  ]);
});

test('a stream is numbered batches, and a file is pieces', () => {
  const batches = requests('BATCH_EXEC_ORDERED', 'h2');
  expect(batches.map(({ fields }) => fields.queries.map((it) => it.arguments[0]))).toEqual([[10, 11], [12]]);
  expect(batches.map(replyTo)).toMatchObject([
    { value: [1, 1], fields: { order: '0' } },
    { value: [1], fields: { order: '1' } },
  ]);
  expect(requests('BULK_LOAD_BATCH', 'h2')).toMatchObject([
    { fields: { command: 0, data: '20,bolt\n21,nut\n' } },
    { fields: { command: 2 } },
  ]);
});

test('a cancel names the request that then fails', () => {
  const [{ conn, fields }] = requests('QRY_CANCEL', 'h2');
  const cancelled = requests('QRY_EXEC', 'h2').find((it) => it.conn === conn && it.id === fields.cancelledId);
  expect(replyTo(cancelled)).toMatchObject({ status: 'error', fields: { status: 3014 } });
});

test("a transaction's id comes with its first reply, and is in each later request", () => {
  const parameters = { concurrency: 1, txTimeout: 90000, txLabel: 'restock' };
  expect(requests('TX_SET_PARAMS')).toMatchObject(
    [-1, 0].map((isolation) => ({ fields: { ...parameters, isolation } })),
  );
  const [commit, rollback] = requests('TX_END');
  const [first, second] = [commit.fields.txId, rollback.fields.txId];
  expect(new Set([0, first, second]).size).toBe(3);
  const statements = requests('QRY_EXEC').filter(({ conn }) => conn === commit.conn);
  expect(statements.map((it) => [it.fields.txId, replyTo(it).fields.txId])).toEqual([
    [0, first],
    [first, first],
    [0, second],
    [second, second],
    // Auto-commit: the server has begun and ended this one itself.
    [0, second + 1],
  ]);
  expect(replyTo(commit).fields.requestId).toBe(commit.id);
  expect(replyTo(statements.at(-1)).value).toEqual([{ STOCK: '7' }, { STOCK: '8' }]);
});

test('client info goes with statements and batches', () => {
  const clientInfo = expect.arrayContaining([
    { key: 'ApplicationName', value: 'stockroom' },
    { key: 'password', value: '********' },
  ]);
  expect(requests().filter(({ fields }) => fields.clientInfo)).toMatchObject([
    { op: 'QRY_EXEC', fields: { clientInfo } },
    { op: 'BATCH_EXEC', fields: { clientInfo } },
  ]);
  expect(requests('HANDSHAKE').at(-1).fields).toMatchObject({
    dataPageScan: 1,
    updateBatchSize: 5,
    queryEngine: 'calcite',
  });
});

test('a partition map gives all partitions to the one node', () => {
  const [{ owners }] = replyTo(requests('CACHE_PARTITIONS', 'h2')[0]).fields.partitionMaps;
  const { nodeId } = replyTo(requests('HANDSHAKE', 'h2')[0]).fields;
  expect(owners.map((it) => [it.nodeId, new Set(it.partitions).size])).toEqual([[nodeId, 1024]]);
});

test('every type of request has been seen', () => {
  const unseen = (engine) =>
    [...REQUESTS.values()].map(({ name }) => name).filter((name) => requests(name, engine).length === 0);
  expect(unseen('calcite')).toEqual(['BULK_LOAD_BATCH', 'BATCH_EXEC_ORDERED', 'QRY_CANCEL', 'CACHE_PARTITIONS']);
  expect(unseen('h2').filter((name) => unseen('calcite').includes(name))).toEqual([]);
});
