import { describe, expect, test } from 'vitest';
import { bytes, le16, le32, le64 } from '../support/bytes.ts';
import { codesOf, conversationOf, decode, decodeBare } from '../support/decode.ts';
import { ignite } from '../support/messages.ts';
import { captureOf, Flow } from '../support/packets.ts';

const UUID = '123e4567-e89b-12d3-a456-426614174000';
const opened = (options) => new Flow({ port: 10800, ...options }).client(ignite.hello).server(ignite.welcome);
const after = async (parts, options) =>
  (await decodeBare('ignite', [ignite.hello, ignite.welcome, parts], options)).slice(2);

test('each type of value is what the Java client stored', async () => {
  const gets = await decode('samples/ignite-types.pcap', { filter: 'op == CACHE_GET && value' });
  expect(Object.fromEntries(gets.map(({ key, value }) => [key, value]))).toMatchObject({
    byte: -7,
    short: -1234,
    int: -2147483648,
    long: '9223372036854775807',
    float: 1.5,
    char: 'Ж',
    bool: true,
    string: 'Ελληνικά',
    uuid: UUID,
    date: '2024-02-29T12:34:56.789Z',
    timestamp: '2024-02-29T12:34:56.123456789Z',
    time: '13:14:15',
    decimal: '12345.6789',
    'negative-decimal': '-128.00',
    enum: { $type: 'com.example.Tier', name: 'GOLD', ordinal: 2 },
    bytes: { hex: '0001fe7f' },
    longs: ['1', '-9007199254740993'],
    strings: ['red', null, 'blue'],
    uuids: [UUID, null],
    dates: ['1969-07-20T20:17:40.000Z'],
    'array-list': ['north', 2, [true]],
    'linked-map': [
      { key: 1, value: 'one' },
      { key: 2, value: ['deux', 'zwei'] },
    ],
    'local-date': '2024-02-29',
  });
});

describe('names', () => {
  test('of types and fields come from metadata, and later pages know their cache', async () => {
    const records = await decode('samples/ignite-objects.pcapng');
    expect(records[29].value).toMatchObject({
      $type: 'com.example.Person',
      name: 'Lovelace',
      account: '5000000000',
      home: { $type: 'com.example.Address' },
    });
    expect(records[39]).toMatchObject({
      op: 'QUERY_SCAN_CURSOR_GET_PAGE',
      target: 'staff',
      value: [{ key: 7, value: { name: 'Knuth' } }],
    });
  });

  test('may pass just after the value; without them, fields go by position', async () => {
    const records = await decode('samples/ignite-known-types.pcap');
    expect(records[9].value).toEqual({ $type: 'com.example.Supplier', company: 'Acme Gears', rating: 4 });
    expect(records[5]).toMatchObject({ target: '#-109829509', value: { '[0]': 'INV-2024-001', '[1]': 99.5 } });
    expect(codesOf(records[5])).toContain('ignite.no-metadata');
  });

  test('may be given by the user', async () => {
    const records = await decode('samples/ignite-midstream.pcap', { names: ['gone'] });
    expect(records[11]).toMatchObject({ target: 'gone', status: 'error' });
  });

  test('come from any connection, if they pass within two seconds', async () => {
    const targetAfter = async (micros) => {
      const asking = opened()
        .client(ignite.get(1, 'k'))
        .server(ignite.reply(1, 101))
        .wait(micros)
        .client(ignite.request(2, 1));
      const naming = opened({ clientPort: 40001, micros: asking.micros }).client(
        ignite.request(1, 1052, ignite.string('c')),
      );
      asking.segments.push(...naming.segments);
      return (await decode(asking.capture))[2].target;
    };
    expect([await targetAfter(1.9e6), await targetAfter(2.1e6)]).toEqual(['c', '#99']);
  });
});

test('SQL results are named rows, on later pages too', async () => {
  const records = await decode('samples/ignite-sql.pcap');
  expect(records[21].value[0]).toEqual({
    ID: 3,
    NAME: '京都',
    POPULATION: '1460000',
    AREA: '103.25',
    FOUNDED: '1993-01-02T03:04:05.000Z',
  });
  expect(records[27]).toMatchObject({ status: 'error', error: expect.stringContaining('"NOWHERE" not found') });
  expect(records[40].diagnostics).toMatchObject([{ code: 'ignite.wrong-configuration-length', category: 'behaviour' }]);
});

test('events belong to their continuous query', async () => {
  const records = await decode('samples/ignite-tx-events.pcap');
  expect(records[37]).toMatchObject({ kind: 'event', request: 35, target: 'tickets', key: 't-1', value: 'opened' });
});

describe('in the middle of a connection', () => {
  test('the version is inferred, and that is said', async () => {
    const [, reply] = await decode('samples/ignite-midstream.pcap');
    expect(reply).toMatchObject({ target: 'stock', value: 30, fields: { inferredVersion: '1.4.0 to 1.7.0' } });
    expect(codesOf(reply)).toContain('ignite.version-inferred');
  });

  test('the old reply header is told from the new', async () => {
    const flow = new Flow({ port: 10800, syn: false })
      .client(ignite.get(5, 'k'))
      .server(ignite.sized(le64(5), le32(0), ignite.int(9)));
    expect((await decode(flow.capture))[1]).toMatchObject({ value: 9, fields: { inferredVersion: '1.0.0 to 1.3.0' } });
  });

  test('a reply without its request shows what can be told', async () => {
    const [reply] = await after(ignite.reply(9, ignite.string('orphan')));
    expect(reply).toMatchObject({ kind: 'response', id: '9', value: 'orphan' });
    expect(codesOf(reply)).toEqual(['request-not-seen', 'ignite.layout-inferred']);
  });
});

test("a rejected handshake has both versions and the server's text", async () => {
  const rejection = ignite.sized(0, le16(1), le16(6), le16(0), ignite.string('Unsupported version'), le32(1));
  const [, reply] = await decodeBare('ignite', [ignite.hello, rejection]);
  expect(reply).toMatchObject({
    status: 'error',
    error: 'Unsupported version',
    fields: { version: '1.6.0', requestedVersion: '1.7.0' },
  });
});

test('the notes dialect is decoded, with what a real server expects', async () => {
  const records = await decodeBare('ignite', [
    ignite.sized(le16(1), le16(7), le16(0), 1),
    ignite.sized(1, Buffer.alloc(16, 7)),
    ignite.request(1, 1052, ignite.sized('cache')),
    ignite.sized(le64(1), le32(0)),
  ]);
  expect(records.map(({ dialect }) => dialect)).toEqual(['notes', 'notes', 'notes', 'notes']);
  expect(records[3]).toMatchObject({ target: 'cache', status: 'ok' });
  for (const { diagnostics } of records) expect(diagnostics[0].text).toMatch(/real (?:server|peers)/);
});

test('among bare bytes, a broken request is not taken for a reply', async () => {
  expect(await after(ignite.put(1, 'k', bytes(77, 1, 2)))).toMatchObject([
    { kind: 'request', op: 'CACHE_PUT' },
    { kind: 'notice' },
  ]);
});

test.each([
  ['an unknown operation', ignite.request(1, 4321, 'body'), 'ignite.unknown-operation', 'not-understood'],
  ['an unknown type', ignite.put(1, 'k', bytes(77, 1, 2)), 'ignite.unknown-type', 'not-understood'],
  ['a count beyond the message', ignite.put(1, 'k', bytes(14, le32(2 ** 30))), 'bad-length', 'malformed'],
  ['bytes left over', ignite.put(1, 'k', bytes(ignite.int(1), 'more')), 'leftover', 'not-understood'],
])('%s costs only that message', async (_name, message, code, category) => {
  const [odd, next] = (await decode(opened().client(message, ignite.get(2, 'next')).capture)).slice(2);
  expect([odd.diagnostics, next.key]).toMatchObject([[{ code, category }], 'next']);
});

test.each([
  ['hash', 8, 'ignite.wrong-hash'],
  ['length', 13, 'bad-length'],
])("a real object's damaged %s is flagged on that field", async (_name, offset, code) => {
  const { bytes: put } = (await conversationOf('samples/ignite-objects.pcapng'))[14];
  const start = put.indexOf(bytes(103, 1));
  put[start + offset] ^= 0x40;
  const [record] = await after(put);
  expect(record.diagnostics).toContainEqual(expect.objectContaining({ code, offset: start + (offset & ~3), size: 4 }));
});

test('a full footer names fields by their ids, and its schema id is checked', async () => {
  const object = bytes(
    103,
    1,
    le16(0x0b),
    [ignite.hash('point'), 0, 34, 1234, 29].map(le32),
    ignite.int(5),
    le32(ignite.hash('x')),
    24,
  );
  const [record] = await after(ignite.put(1, 'k', object), { names: ['Point', 'x'] });
  expect(record.value).toEqual({ $type: 'Point', x: 5 });
  expect(codesOf(record)).toEqual(['ignite.wrong-schema-id', 'ignite.wrong-hash']);
});

test('a file upload, which no released server has, follows the layout of the development branch', async () => {
  const id = [10, Buffer.alloc(16, 1)];
  const upload = ignite.request(1, 9030, [
    id,
    id,
    ignite.string('a.jar'),
    le64(4096),
    le32(2),
    12,
    le32(2),
    0xca,
    0xfe,
  ]);
  const [record] = await after(upload);
  expect(record).toMatchObject({ op: 'FILE_UPLOAD', target: 'a.jar', fields: { fileOffset: '4096', partSize: 2 } });
  expect(codesOf(record)).toEqual([]);
});

test('a request that is cut before its id does not make the next reply that to a handshake', async () => {
  const first = ignite.get(1, 'a key that fills the packet');
  const flow = opened()
    .client(bytes(first, ignite.get(2, 'k')))
    .server(ignite.reply(2, ignite.int(7)));
  const records = await decode(captureOf(flow.segments, { snap: 54 + first.length + 8 }));
  expect(records.filter(({ kind }) => kind === 'response').at(-1)).toMatchObject({ id: '2', status: 'ok' });
  expect(records.flatMap(({ diagnostics = [] }) => diagnostics).map(({ category }) => category)).not.toContain(
    'malformed',
  );
});
