import { describe, expect, test } from 'vitest';
import { wholeFrame } from '../../dissectors/engine/frame.ts';
import { Message } from '../../dissectors/engine/message.ts';
import { Reader } from '../../dissectors/engine/reader.ts';
import { DECODE_LIMITS } from '../../dissectors/engine/settings.ts';
import { walk } from '../../dissectors/engine/tree.ts';
import { element, TYPE_NAMES } from '../../dissectors/ignite3/column-types.ts';
import { hash32 } from '../../dissectors/ignite3/hash.ts';
import { be16, be32, bytes, hex } from '../support/bytes.ts';
import { codesOf, decode, messagesIn, trafficOf } from '../support/decode.ts';
import { Flow } from '../support/packets.ts';

const TABLES = 'samples/ignite3-tables.pcap';
const AUTH = 'samples/ignite3-auth.pcap';

test('a row is split into its key and its named columns', async () => {
  const rows = await decode(TABLES, { filter: 'op == TUPLE_UPSERT && kind == request' });
  expect(rows[0]).toMatchObject({ target: 'PLANET', key: 'Saturn', value: { RINGED: true, MOONS: 83, TILT: -267 } });
  expect(rows[1].value).toEqual({ MOONS: 2, RADIUS: 7, ORBIT: '-1', GRAVITY: 0.5, MOTTO: '' });
  expect(rows[2]).toMatchObject({ target: 'WORD', key: '1', keyType: 'long', value: { MEANING: 'petrichor' } });
});

test('a key of two columns is an object', async () => {
  const [request] = await decode(AUTH, { filter: 'op == TUPLE_UPSERT' });
  expect([request.key, request.value]).toEqual([
    { DEPOT: 'Tromsø', SEQ: 1 },
    { WEIGHT: 1.1, ADDRESSEE: 'Ingrid' },
  ]);
});

test('a row is named by a schema that comes just after it', async () => {
  const [row, , schema] = (await decode(TABLES)).slice(83);
  expect(row.value).toEqual({ TITLE: 'Salt Roads', PAGES: 310, GENRE: 'unfiled' });
  expect(codesOf(row)).toEqual([]);
  expect(schema).toMatchObject({ op: 'SCHEMAS_GET', value: ['ID', 'TITLE', 'PAGES', 'GENRE'] });
});

test('passwords are masked unless they are asked for', async () => {
  const masked = await decode(AUTH, { ranges: true });
  expect(masked[2].fields.extensions).toMatchObject({ 'authn-identity': 'labuser', 'authn-secret': '********' });
  expect(JSON.stringify(masked)).not.toMatch(/hunter3-lab|wrong-guess-lab/);
  expect((await decode(AUTH, { showSecrets: true }))[2].fields.extensions['authn-secret']).toBe('hunter3-lab');
});

describe('messages of a cluster of two nodes', () => {
  function sized(...parts) {
    const content = bytes(parts.map((part) => (typeof part === 'string' ? hex(part) : part)));
    return bytes(be32(content.length), content);
  }
  const NO_TIME = 'd30000000000000000';
  const TWICE = bytes(0xd9, 20, 'Ignite3Cluster$Twice');
  const JOB = 'd803734cba4dce7dbc848e31cd53c3d0a2be';
  const COMPLETED = '03 ce6b2d82c6 ce133ef366 ce6b2d82c6 ce139480c8 ce6b2d82c6 ce13962b5c';
  const NODE = 'd803b943ce5cf766fbb79bbd980e787223a7';
  const TX = 'd803000058c9c6a9a201010000006e124206';
  const TOKEN = 'cf01a2a9c6b4620000';
  const DIRECT = `15 00 ${TOKEN} ${TX} 15 04 ${NODE} cd7530 01 c70008`;
  const ENLISTED = `00 ${NO_TIME} a56e6f646531 ${TOKEN}`;

  /** The client has learned that table 21 is WORD (TEXT, ID). */
  const opened = () =>
    new Flow({ port: 10800 })
      .client('IGNI', sized('03000002c402cf0f00'))
      .server('IGNI', sized(`030000 c0 00 ${NODE} a56e6f646531 01 ${JOB} a36c6162 ${TOKEN} 030100 c0c0 c402ee0f 00`))
      .client(sized('48 03 a65055424c4943 a4574f5244'))
      .server(sized(`03 00 ${NO_TIME} 15 a65055424c4943 a4574f5244`))
      .client(sized('05 04 15 c0'))
      .server(sized(`04 00 ${NO_TIME} 01 01 02 07a4544558540fffc3ff0000 07a249440400c2000000`));

  async function after(flow, options) {
    const records = messagesIn(await decode(flow.capture, options));
    expect(records.flatMap(codesOf)).toEqual([]);
    return records.slice(6);
  }

  test("a colocated job has its row's key, and its state has times", async () => {
    const flow = opened()
      .client(sized('31 05 15 01 c70008 c403000103 00', TWICE, '00 00 00 00 c40700010203040004 c0'))
      .server(sized(`05 00 ${NO_TIME} 01 ${JOB} 04 ${NODE} a56e6f646530 a93132372e302e302e31 cd0d10`))
      .server(sized(`05 02 ${NO_TIME} 00 c40700010203040008 ${JOB} ${COMPLETED}`));
    expect(await after(flow)).toMatchObject([
      { op: 'COMPUTE_EXECUTE_COLOCATED', target: 'WORD', key: 3, value: 4 },
      { fields: { schemaVersion: 1, node: { name: 'node0', port: 3344 } } },
      { kind: 'event', value: 8, fields: { job: { created: '2026-12-24T20:38:30.322892646Z' } } },
    ]);
  });

  test('a row that is cut off in its offsets is flagged where they end, not on the bytes that are there', async () => {
    const { encoded } = (await trafficOf(TABLES)).find(({ op }) => op === 'TUPLE_UPSERT');
    const { decoder, frame, context } = encoded;
    const { offset } = [...walk(decoder.dissect(frame, context).tree)].find(({ field }) => field.key === 'offsets');
    const { diagnostics } = decoder.summarize({ ...frame, end: frame.start + offset + 1 }, context);
    expect(diagnostics).toMatchObject([{ code: 'incomplete', offset: offset + 1, size: 0 }]);
  });

  test('a map-reduce task has its class, its result and its jobs', async () => {
    const flow = opened()
      .client(sized('40 05 00', TWICE, '00 c40700010203040003'))
      .server(sized(`05 00 ${NO_TIME} ${TX} 01 ${JOB}`))
      .server(sized(`05 02 ${NO_TIME} 00 c4070001020304000c ${TX} ${COMPLETED} 01 ${JOB} ${COMPLETED}`));
    const id = '84bc7dce-4dba-4c73-bea2-d0c353cd318e';
    expect(await after(flow)).toMatchObject([
      { target: 'Ignite3Cluster$Twice', value: 3 },
      { fields: { jobIds: [id] } },
      { kind: 'event', value: 12, fields: { jobs: [{ id, status: 3 }] } },
    ]);
  });

  test('closing a cursor leaves the notification that has the same number linked to its request', async () => {
    const flow = opened()
      .client(sized(`0a 05 ${DIRECT} c40a000607434f4d4d495407`))
      .server(sized(`05 ${ENLISTED} c2 01`))
      .client(sized('34 06 05'))
      .server(sized(`06 00 ${NO_TIME}`))
      .server(sized(`05 02 ${NO_TIME} ${TX}`));
    expect((await after(flow)).slice(2)).toMatchObject([{ op: 'SQL_CURSOR_CLOSE' }, {}, { kind: 'event', request: 7 }]);
  });

  test.each([
    ['reads', 0x0c, 'c403000107', 'c2 01 c40a000607434f4d4d495407'],
    ['writes that change nothing', 0x12, 'c409000506616761696e07', 'c3 01 c2'],
  ])('direct %s await no notification, so they do not crowd out a write that does', async (_, code, row, outcome) => {
    const flow = opened()
      .client(sized(`0a 05 ${DIRECT} c40a000607434f4d4d495407`))
      .server(sized(`05 ${ENLISTED} c2 01`));
    for (let id = 1000; id < 1200; id++)
      flow.client(sized(code, 0xcd, be16(id), DIRECT, row)).server(sized(0xcd, be16(id), ENLISTED, outcome));
    flow.server(sized(`05 02 ${NO_TIME} ${TX}`));
    const records = await after(flow, { limits: { learned: 100 } });
    expect(records.at(-1)).toMatchObject({ op: 'TUPLE_UPSERT_NOTIFICATION', target: 'WORD', key: 7, request: 7 });
  });
});

test.each([0x00, 0x80, 0xff])(
  'an element of any type and size takes its own bytes and no others, if they are %d',
  (byte) => {
    const frame = wholeFrame('client', Buffer.alloc(64, byte));
    for (const type of [...Object.keys(TYPE_NAMES).map(Number), 99])
      for (let size = 1; size <= 40; size++) {
        const r = new Reader({ limits: DECODE_LIMITS }).begin(frame, new Message('request'), undefined);
        element(r, type, 2, size);
        expect([type, r.offset]).toEqual([type, size]);
      }
  },
);

test("a key's hash is MurmurHash3's first 64 bits, folded", () => {
  const text = Buffer.from('The quick brown fox jumps over the lazy dog');
  expect(hash32(text, text.length, 0)).toBe(0xe34bbc7b ^ 0xbc071b6c);
  expect(hash32(Buffer.from('hello, world'), 5, 0)).toBe(0xcbd8a7b3 ^ 0x41bd9b02);
});
