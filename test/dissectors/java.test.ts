import { describe, expect, test } from 'vitest';
import { previewKey } from '../../records/text/preview.ts';
import { be16, be32, bytes, hex, le16, le32 } from '../support/bytes.ts';
import { codesOf, decodeBare } from '../support/decode.ts';
import { textsOf } from '../support/limits.ts';
import { hazelcast, ignite } from '../support/messages.ts';

const marshalled = async (...content) =>
  (await decodeBare('ignite', ignite.put(1, 'k', bytes(0xfe, ignite.sized(content)))))[0];
const serialized = async (content, options) =>
  (await decodeBare('hazelcast', hazelcast.put(1, 'k', hazelcast.data(-100, hex('aced0005'), content)), options))[0];

const utf = (text) => bytes(be16(text.length), text);
const string = (text) => bytes(0x74, utf(text));
const handle = (number) => bytes(0x71, be32(0x7e0000 + number));
const declaration = (field) =>
  bytes(field[0], utf(field.slice(1)), field[0] === 'L' ? string('Ljava/lang/Object;') : []);
const javaClass = (name, ...fields) =>
  bytes(0x72, utf(name), Buffer.alloc(8), 2, be16(fields.length), fields.map(declaration), 0x78, 0x70);
const array = (items) => bytes(0x75, javaClass('[Ljava.lang.Object;'), be32(items.length), items);

describe("in Ignite's optimized form", () => {
  const capacity = '00'.repeat(32);
  // As Ignite wrote them on each JDK.
  const BUILDERS = [
    [8, 'hello', `6676454ca3cb6a050000000f15000000680065006c006c006f00${capacity}05000000ff01000000`],
    [8, 'world', `6605975347d3ea050000000f1500000077006f0072006c006400${capacity}0500000000ff01000000`],
    [17, 'hi', '6676454ca3cb6a000200000009020000006869020000000f0200000068006900'],
    [17, 'hi', '6605975347d3ea00020000000902000000686902000000000f0200000068006900'],
    [17, '', '6676454ca3cb6a00000000000900000000000000000f00000000'],
    [25, 'hi', '6676454ca3cb6a00020000000009020000006869020000000f0200000068006900'],
    [21, 'hi', '6605975347d3ea0002000000000902000000686902000000000f0200000068006900'],
    [25, 'hi', '6676454ca3cb6a0102000000010906000000680069006900020000000f03000000680069000000'],
    [21, '', '6676454ca3cb6a0000000000000900000000000000000f00000000'],
    [25, '', '6605975347d3ea000000000000090000000000000000000f00000000'],
  ];

  test.each(BUILDERS)('a builder or buffer of JDK %i is its text, "%s"', async (_, text, written) => {
    const record = await marshalled(hex(written));
    expect([record.value, codesOf(record)]).toEqual([text, []]);
    expect(record.valueType).toMatch(/^java.lang.StringBu/);
  });

  test('a builder inside a list decides for the whole value', async () => {
    expect((await marshalled(21, le32(2), hex(BUILDERS[5][2]), 3, le32(7))).value).toEqual(['hi', 7]);
  });

  const instance = (name, ...fields) => bytes(102, le32(ignite.hash(name)), le16(1), fields);

  test.each([
    ['java.lang.StringBuilder', [0, le32(2), 0, le32(2), 0]],
    ['java.util.Vector', [le32(0), le32(1), 3, le32(7)]],
    ['java.util.BitSet', [18, le32(1), 'x']],
  ])('a %s that fits no layout gets no fields, and is named', async (name, fields) => {
    const record = await marshalled(21, le32(1), instance(name, fields));
    expect(Object.keys(record.value).filter((member) => member !== 'strings')).toEqual(['$type', 'hex']);
    expect(textsOf([record])).toContain(`fit no known layout of ${name};`);
  });

  test('a pattern with flags keeps its fields', async () => {
    const { value } = await marshalled(instance('java.util.regex.Pattern', le32(2), 18, le32(1), 'a'));
    expect(value).toEqual({ $type: 'java.util.regex.Pattern', flags: 2, pattern: 'a' });
  });
});

describe.each(['toString', 'valueOf', 'constructor', '__proto__'])('the name %s', (name) => {
  const odd = bytes(0x73, javaClass('X', `I${name}`), be32(1));

  test.each([
    ['java.net.URL', ['Lprotocol', 'Lfile'], [string('http'), odd]],
    ['java.util.Vector', ['LelementData', 'LelementCount'], [array([]), odd]],
    ['java.util.Locale', ['Llanguage', 'Lcountry'], [string('en'), odd]],
    ['java.net.InetAddress', ['Iaddress', 'LhostName'], [be32(1), odd]],
    ['java.lang.StringBuffer', ['Icount', 'Lvalue'], [be32(1), array([odd])]],
    ['java.util.concurrent.ArrayBlockingQueue', ['ItakeIndex', 'Litems', 'Lcount'], [be32(0), array([]), odd]],
  ])('is shown as a field of an object inside a %s', async (holder, fields, values) => {
    const record = await serialized(bytes(0x73, javaClass(holder, ...fields), values));
    expect([record.value.$type, codesOf(record)]).toEqual([holder, []]);
    expect(JSON.stringify(record.value)).toContain(`{"$type":"X","${name}":1}`);
  });

  test("is no primitive type as an array's class", async () => {
    const record = await serialized(bytes(0x75, javaClass(`[${name}`), be32(1), string('a')));
    expect([record.value, codesOf(record)]).toEqual([['a'], []]);
  });

  test('is shown in a key whose class is called long', () => {
    expect(previewKey(JSON.parse(`{"$type":"long","${name}":1}`), 'long', 80)).toContain(name);
  });
});

describe('what few bytes stand for counts against the limits', () => {
  const limits = { 'decoded-bytes': 2 ** 22, 'expanded-bytes': 2 ** 20 };
  const named = javaClass('N'.repeat(20_000));
  const bitSet = bytes(0x73, javaClass('java.util.BitSet', 'Lbits'), 0x75, javaClass('[J'));

  test.each([
    ['enum constants', bytes(0x7e, named, 0x70), bytes(0x7e, handle(2), 0x70), 'decoded-bytes'],
    ['classes', bytes(0x76, named), bytes(0x76, handle(2)), 'decoded-bytes'],
    ['references to an object', array([bytes(0x73, named), bytes(0x73, handle(4))]), handle(6), 'expanded-bytes'],
    ['references to a bit set', bytes(bitSet, be32(100), Buffer.alloc(800, 0xff)), handle(4), 'expanded-bytes'],
  ])('%s', async (_, first, again, limit) => {
    const record = await serialized(array([first, ...Array(500).fill(again)]), { limits });
    expect(textsOf([record])).toContain(`--limit ${limit}`);
  });

  test("a Java bit set's bits", async () => {
    const record = await serialized(bytes(bitSet, be32(1000), Buffer.alloc(8000, 0xff)), { limits });
    expect(textsOf([record])).toContain('--limit decoded-bytes');
  });

  test.each([
    [0xff, ['limit']],
    [0, []],
  ])("the bits of Ignite 3's bit set, if they are set", async (fill, codes) => {
    const body = bytes(0x22, 7, 0xc9, be32(8000), 8, Buffer.alloc(8000, fill));
    const [record] = await decodeBare('ignite3', bytes(be32(body.length), body), { limits });
    expect(codesOf(record).filter((code) => code === 'limit')).toEqual(codes);
  });
});
