import { expect, test } from 'vitest';
import { Decoder } from '../../dissectors/engine/dissect.ts';
import { plainFields } from '../../dissectors/engine/tree.ts';
import { igniteJdbc } from '../../dissectors/ignite-jdbc/index.ts';
import { Runs } from '../../dissectors/ignite-jdbc/runs.ts';
import { DEFAULT_LIMITS } from '../../records/limits.ts';
import { le32, le64 } from '../support/bytes.ts';
import { scratchFile } from '../support/cli.ts';
import {
  codesOf,
  conversationOf,
  decode,
  expectFullyDecoded,
  messagesIn,
  nodesOf,
  trafficOf,
} from '../support/decode.ts';
import { ignite } from '../support/messages.ts';
import { Flow } from '../support/packets.ts';

const sample = async (name) => messagesIn(await decode(`samples/ignite-jdbc-${name}.pcap`, { ranges: true }));
const [types, stream] = [await sample('types'), await sample('stream')];
const only = (records, kind, op) => records.filter((it) => it.kind === kind && it.op === op);

test.each([
  ['types', types, []],
  ['stream', stream, ['QRY_CANCEL']],
])('each byte of %s is explained, and each reply has its request', (_name, records, unanswered) => {
  expectFullyDecoded(records);
  expect(records.flatMap(codesOf)).toEqual([]);
  const answered = records.filter(({ kind }) => kind === 'response').map(({ request }) => request);
  expect(answered).not.toContain(undefined);
  const open = records.filter(({ kind, n }) => kind === 'request' && !answered.includes(n));
  expect(open.map(({ op }) => op)).toEqual(unanswered);
});

test('rows have the names that the driver asks for after them, and otherwise none', () => {
  expect(types[27].value[0]).toMatchObject({ ID: 1, LABEL: "Zoë's axolotl 🦎", ALIVE: true, LEGS: 4 });
  expect(types[53].value).toEqual([[{ $type: 'Jdbc$Address', street: 'Harbour Lane', number: 12 }]]);
});

test('when its own names are forgotten, an old cursor has those of its statement', async () => {
  const sent = (await trafficOf('samples/ignite-jdbc-types.pcap')).map(({ encoded }) => encoded);
  const [rows, names] = [sent[27], sent[29]];
  const settings = { limits: DEFAULT_LIMITS };
  const decoder = new Decoder(igniteJdbc.dissector(settings), settings);
  const borrowsNames = () => {
    const { message, tree } = decoder.dissect(rows.frame, rows.context);
    expect(message.value[0]).toMatchObject({ ID: 1, LEGS: 4 });
    return JSON.stringify(plainFields(tree)).includes('another run of this statement');
  };
  decoder.summarize(names.frame, names.context);
  expect(borrowsNames()).toBe(false);
  for (let connection = 100; connection < 20_000; connection++)
    decoder.summarize(names.frame, { ...names.context, connection });
  expect(borrowsNames()).toBe(true);
});

test('a reply has the statement of its request, without literals', () => {
  expect(stream[32].value).toBe('SELECT sensor FROM reading WHERE id >= 500 ORDER BY id');
  expect(stream[33].statement).toBe('SELECT sensor FROM reading WHERE id >= ? ORDER BY id');
});

test('streamed batches that are open together each get their own reply', () => {
  const replies = only(stream, 'response', 'BATCH_EXEC_ORDERED').slice(0, 3);
  expect(replies.map(({ request, value }) => [request, value.length])).toEqual([
    [13, 8],
    [14, 8],
    [15, 4],
  ]);
});

test('the error after a cancel answers the query', () => {
  expect(stream[41].fields.cancelledId).toBe(stream[40].id);
  expect(stream[42]).toMatchObject({ op: 'QRY_EXEC', request: 41, status: 'error', fields: { status: 3014 } });
});

test('passwords are masked in logins and statements', () => {
  expect(only(stream, 'request', 'HANDSHAKE').map(({ fields }) => fields.password)).toEqual(Array(3).fill('********'));
  expect(JSON.stringify(stream)).not.toMatch(/wrong-guess-lab|jdbc-secret-lab/);
});

test('a driver that leaves the scan of data pages open sends the byte 2', () => {
  const node = nodesOf(types[0].tree).find(({ name }) => name === 'ignite-jdbc.handshake.dataPageScan');
  expect(node).toMatchObject({ offset: 29, size: 1, value: 2, meaning: 'not set' });
});

test.each([
  [false, { type: 'transaction', id: '3' }],
  [true, undefined],
])("with auto-commit %s, a reply's transaction id opens %o", async (autoCommit, opens) => {
  const { sized, string } = ignite;
  const [hello] = await conversationOf('samples/ignite-jdbc-types.pcap');
  const [withTransactions, readCommitted] = [
    [12, le32(1), 0x1d],
    [24, le32(1), 3, ignite.int(0)],
  ];
  const statement = [string('PUBLIC'), le32(1024), le32(0), string('DELETE FROM part'), le32(0)];
  const flow = new Flow({ port: 10800 })
    .client(hello.bytes)
    .server(
      sized(1, 2, 18, 0, string(''), le64(0), 12, le32(0), 10, Buffer.alloc(16, 7), withTransactions, readCommitted),
    )
    .client(sized(2, le64(1), statement, Number(autoCommit), 2, 0, 0, le32(0)))
    .server(sized(le32(0), 1, 2, le64(13), 0, le64(2), 0, le32(3), 0, 0));
  const records = await decode(flow.capture, { ranges: true });
  expectFullyDecoded(records);
  expect(records[3]).toMatchObject({ value: '2', fields: { txId: 3 } });
  const traffic = await trafficOf(scratchFile('transaction.pcap', flow.capture));
  expect(traffic[3].message.facts?.opens).toEqual(opens);
});

test('finished cursors push out no open one, and the latest of them are still known', () => {
  const runs = new Runs({ limits: { ...DEFAULT_LIMITS, learned: 10 } });
  runs.begin('open', { sql: 'SELECT ?' });
  for (let id = 0; id < 100; id++) {
    runs.begin(`${id}`, { sql: `${id}` });
    runs.finish(`${id}`);
  }
  runs.close('98');
  expect(['open', '0', '98', '99'].map((id) => runs.of(id)?.sql)).toEqual(['SELECT ?', undefined, undefined, '99']);
});
