import { expect, test } from 'vitest';
import { MESSAGES } from '../../dissectors/hazelcast/table/definitions.ts';
import { be32, bytes, le16, le32, le64 } from '../support/bytes.ts';
import { codesOf, decode, decodeBare, nodesOf } from '../support/decode.ts';
import { hazelcast } from '../support/messages.ts';
import { Flow } from '../support/packets.ts';

const { frame, fragment } = hazelcast;
const opened = () =>
  new Flow({ port: 5701 }).client('CP2', hazelcast.request(0x000b00, 1, [])).server(hazelcast.response(0x000b00, 1));

test('the table has all methods and events', () => {
  expect([MESSAGES.match(/^\w{4} /gm).length, MESSAGES.match(/^\w{6} /gm).length]).toEqual([474, 37]);
});

test('each kind of Data is what the Java client stored', async () => {
  const gets = await decode('samples/hazelcast-types.pcap', { filter: 'op == Map.Get && value' });
  expect(Object.fromEntries(gets.map(({ key, value }) => [key, value]))).toMatchObject({
    byte: -5,
    char: 'Ж',
    long: '-9223372036854775808',
    float: 1.5,
    uuid: '123e4567-e89b-12d3-a456-426614174000',
    strings: ['alpha', 'βήτα', ''],
    'array-list': ['one', 2, '3'],
    'hash-map': [{ key: 'colour', value: 'teal' }],
    'big-integer': '-123456789012345678901234567890',
    'big-decimal': '12345.6789',
    'offset-date-time': '2021-06-15T08:30:15+05:30',
    json: { sku: 'A-17', tags: ['new', 'größe'], qty: 3 },
    compact: { $type: 'shop.Employee', active: true, age: 36, name: 'Ada Lovelace', rating: 4.5 },
    'compact-nested': { address: { city: 'Kraków', zip: 30001 }, scores: [7, 9] },
    portable: { title: 'Teapot', sizes: [1, 2], maker: { label: 'Meißen' } },
    identified: { factoryId: 7, classId: 3 },
    serializable: { $type: 'shop.Ticket', seat: 17, holder: 'Charles Babbage' },
  });
});

test('predicates read as expressions, and an error has its class, message and stack', async () => {
  const records = await decode('samples/hazelcast-map.pcap');
  expect(records[100].value).toBe("(name = 'Ada' AND age BETWEEN 30 AND 40)");
  expect(records[109]).toMatchObject({
    op: 'Map.Unlock',
    key: 'Kenya',
    status: 'error',
    error: expect.stringMatching(/^java.lang.IllegalMonitorStateException: Current/),
  });
  expect(records[109].fields.errors[0].stackTraceElements.length).toBeGreaterThan(3);
});

test('events find their listener, even before its response, and a schema may come late', async () => {
  const logins = await decode('samples/hazelcast-logins.pcap');
  expect(logins.slice(7, 11).map(({ kind, request }) => `${kind} ${request}`)).toEqual([
    'event 7',
    'event 7',
    'event 7',
    'response 7',
  ]);
  expect([logins[1].error, logins[5].value]).toEqual(['credentials failed', '5.7.0']);
  const events = await decode('samples/hazelcast-events.pcapng');
  expect(events[32]).toMatchObject({ kind: 'event', request: 29, target: 'flights', key: 'LH400', value: 'boarding' });
  expect([events[47].value, events[49].op]).toEqual([
    { $type: 'air.Plane', model: 'A380', seats: 509 },
    'Client.FetchSchema',
  ]);
});

test('SQL pages are named rows', async () => {
  const records = await decode('samples/hazelcast-sql.pcap');
  expect(records[41].value[0]).toEqual({
    __key: 6,
    title: 'Les Misérables',
    pages: 385,
    price: '10.75',
    published: null,
    in_print: false,
  });
  expect(records[53]).toMatchObject({ status: 'error', error: expect.stringContaining('magazines') });
});

test('the tree shows frames and their flags, and `fields` does not', async () => {
  const [get] = await decodeBare('hazelcast', hazelcast.get(5, 'key'), { ranges: true });
  const flags = nodesOf(get.tree).filter(({ name }) => name === 'hazelcast.frame.flags');
  expect(flags.map(({ value }) => value)).toEqual([0xc000, 0, 0x2000]);
  expect(flags[2].bits).toContainEqual({ name: 'hazelcast.frame.flags.final', mask: 0x2000, value: true });
  expect(Object.keys(get.fields)).toEqual(['header', 'threadId', 'name', 'key']);
});

test('interleaved fragments are joined, and one that never ends is reported', async () => {
  const first = (id) => fragment(0x8000, id, hazelcast.head(0x010200, id, le64(1)), frame(0, 'm'));
  const last = (id) => fragment(0x4000, id, hazelcast.string(`key${id}`));
  const records = (await decode(opened().client(first(2), first(3), first(4), last(3), last(2)).close().capture)).slice(
    2,
  );
  expect(records.slice(0, 2)).toMatchObject([
    { id: '3', key: 'key3' },
    { id: '2', key: 'key2' },
  ]);
  expect(records.slice(0, 3).map(codesOf)).toEqual([[], [], ['unfinished-fragments']]);
});

test('the notes dialect is decoded, with what the type really means', async () => {
  const text = (content) => bytes(le32(content.length), content);
  const oneFrame = (type, ...payload) => frame(0xe000, le32(type), le64(3), le32(-1), payload);
  const flow = new Flow({ port: 5701 })
    .client(oneFrame(0x030200, text('q'), text('job'), le64(0)))
    .server(oneFrame(0x030201, 1));
  const [offer, reply] = await decode(flow.capture);
  expect(offer).toMatchObject({ dialect: 'notes', op: 'Queue.Offer', target: 'q', value: 'job' });
  expect(offer.diagnostics.map((it) => it.text).join()).toContain('to a real member type 0x030200 is Queue.Put');
  expect(reply).toMatchObject({ dialect: 'notes', value: true });
});

test.each([
  [
    'an unknown type',
    hazelcast.request(0x7f0100, 2, [], frame(0, 'seen')),
    'hazelcast.unknown-type',
    { extra: ['seen'] },
  ],
  [
    'a custom serializer',
    hazelcast.put(2, 'k', hazelcast.data(77, 'own')),
    'hazelcast.unknown-serializer',
    { value: { $type: 'custom serializer 77' } },
  ],
  [
    'a schema that never passes',
    hazelcast.put(2, 'k', hazelcast.data(-55, be32(0), be32(9), 1)),
    'hazelcast.no-schema',
    { value: { $schemaId: '9', hex: '01' } },
  ],
  [
    "a newer peer's parameter",
    hazelcast.request(0x010200, 2, le64(1), frame(0, 'm'), hazelcast.string('k'), frame(0, 'new')),
    'hazelcast.newer-peer',
    { key: 'k' },
  ],
  [
    'a missing parameter',
    hazelcast.request(0x010200, 2, le64(1), frame(0, 'm')),
    'hazelcast.bad-nesting',
    { name: 'm' },
  ],
  [
    'a stray end frame',
    hazelcast.request(0x010200, 2, le64(1), frame(0, 'm'), hazelcast.string('k'), hazelcast.end),
    'hazelcast.bad-nesting',
    { key: 'k' },
  ],
  [
    'a bad frame length',
    bytes(hazelcast.head(0x010200, 2, le64(1)), le32(2), le16(0x2000)),
    'bad-length',
    { threadId: '1' },
  ],
])('%s costs only that message', async (_name, message, code, fields) => {
  const [odd, next] = (await decode(opened().client(message).client(hazelcast.get(3, 'next')).capture)).slice(2);
  expect([codesOf(odd), odd.fields, next.key]).toMatchObject([[code], fields, 'next']);
});
