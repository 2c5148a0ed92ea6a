import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { lowerCaseId, schemaId } from '../../dissectors/ignite/hashes.ts';
import { be16, be32, bytes, hex, le16, le32, le64 } from '../support/bytes.ts';
import { gridtap, recordsOf, reportOf, scratchFile } from '../support/cli.ts';
import { codesOf, decodeBare } from '../support/decode.ts';
import { hazelcast, ignite } from '../support/messages.ts';
import { Flow } from '../support/packets.ts';

const long = (value) => bytes(4, le64(value));
const igniteValue = async (value, options) => (await decodeBare('ignite', ignite.put(1, 'k', value), options))[0];
const hazelcastValue = async (...data) =>
  (await decodeBare('hazelcast', hazelcast.put(1, 'k', hazelcast.data(...data))))[0];

function captureOf(...requests) {
  const flow = new Flow().client(ignite.hello).server(ignite.welcome);
  for (const [i, [code, ...body]] of requests.entries())
    flow.client(ignite.request(i + 1, code, ignite.cache('c'), body));
  return scratchFile('a.pcap', flow.capture);
}

describe("a key's type", () => {
  const SEVENS = [
    ignite.int(7),
    long(7),
    ignite.string('7'),
    bytes(2, le16(7)),
    bytes(7, le16(0x37)),
    bytes(12, ignite.sized('7')),
  ];
  const path = captureOf(...SEVENS.map((key) => [1000, key]), [1003, le32(2), long(7), ignite.string('7')]);
  const gets = ['-Y', 'op == CACHE_GET && kind == request'];

  test('is in the record, and shows in the summary', () => {
    const types = recordsOf(path, ...gets).map(({ keyType }) => keyType);
    expect(types).toEqual(['int', 'long', 'string', 'short', 'char', 'bytes']);
    const keys = gridtap(['decode', path, ...gets]).stdout.match(/\S+$/gm);
    expect(keys).toEqual(['7', '7L', '"7"', 'short(7)', 'char(7)', 'bytes(7)']);
  });

  test('keeps keys apart in the report and in filters, in bulk operations too', () => {
    const counts = Object.fromEntries(reportOf(path).hotKeys.map(({ keyType, requests }) => [keyType, requests]));
    expect(counts).toEqual({ int: 1, long: 2, string: 2, short: 1, char: 1, bytes: 1 });
    const longs = recordsOf(path, '-Y', 'keys == 7 && keyTypes == long && kind == request');
    expect(longs.map(({ op }) => op)).toEqual(['CACHE_GET', 'CACHE_GET_ALL']);
  });
});

test('a number is not in quotes, even beside the same digits as a string', () => {
  const list = ignite.list(long(7), ignite.string('7'), bytes(25, le32(1), 1, ignite.string('7'), long(7)));
  const path = captureOf([1001, ignite.string('k'), list]);
  for (const format of ['summary', 'tree'])
    expect(gridtap(['decode', path, '--format', format]).stdout).toContain('[7, "7", [{key: "7", value: 7}]]');
  expect(recordsOf(path)[2].value).toEqual(['7', '7', [{ key: '7', value: '7' }]]);
});

test.each([
  [bytes(11, hex('ffffffffffffff7f')), '9223372036854775807 ms'],
  [bytes(36, le64(45_296_000)), '12:34:56'],
  [bytes(36, le64(90_000_000)), '1970-01-02T01:00:00.000Z'],
])('no date or time loses digits: %#', async (value, text) => {
  expect((await igniteValue(value)).value).toBe(text);
});

describe("a class in Ignite's optimized form", () => {
  const marshalled = (name, ...rest) => bytes(0xfe, ignite.sized(102, le32(ignite.hash(name)), le16(1), rest));

  test('is named by --names, and its bytes are not understood', async () => {
    const value = marshalled('shop.Order', le32(5));
    expect((await igniteValue(value)).valueType).toBe('java-marshalled');
    const record = await igniteValue(value, { names: ['shop.Order'] });
    expect([record.value.$type, record.value.hex.length]).toEqual(['shop.Order', 22]);
    expect(record.diagnostics).toMatchObject([{ code: 'ignite.class-defined', category: 'not-understood' }]);
  });

  test('is not malformed if another JDK gives it other fields', async () => {
    const record = await igniteValue(marshalled('java.sql.Timestamp', le64(0), le32(0), le32(0)));
    expect([record.value.$type, codesOf(record)]).toEqual(['java.sql.Timestamp', ['ignite.class-defined']]);
  });
});

test('--names gives the fields behind a compact footer, if a run of its lines has the hash', async () => {
  const id = schemaId(['size', 'colour'].map(lowerCaseId));
  const object = bytes(
    103,
    1,
    le16(0x2b),
    le32(9),
    le32(0),
    le32(36),
    le32(id),
    le32(34),
    ignite.int(1),
    ignite.int(2),
    24,
    29,
  );
  const fieldsWith = async (...names) => Object.keys((await igniteValue(object, { names })).value).slice(1);
  expect(await fieldsWith('Shirt', 'size', 'colour', 'price')).toEqual(['size', 'colour']);
  expect(await fieldsWith('size', 'price', 'colour')).toEqual(['[0]', '[1]']);
});

test.each([
  ['a gzipped object', [be32(-100), gzipSync(bytes(hex('aced0005'), 0x74, be16(2), 'in'))], 'in'],
  [
    'an Externalizable',
    [be32(-101), be32(1), 'E', hex('aced0005'), 0x74, be16(2), 'in'],
    { $type: 'E', $written: ['in'] },
  ],
])('%s in a list ends where its stream does', async (_name, item, expected) => {
  const record = await hazelcastValue(-29, be32(3), item, item, be32(-7), be32(5));
  expect([record.value, record.valueType, codesOf(record)]).toEqual([[expected, expected, 5], 'list', []]);
});

test('keys that differ only in a type inside them are counted and shown apart', () => {
  const path = captureOf(...[ignite.int(7), long(7), ignite.string('7')].map((item) => [1000, ignite.list(item)]));
  expect(reportOf(path).hotKeys.map(({ requests }) => requests)).toEqual([1, 1, 1]);
  expect(gridtap(['stats', path, '--all']).stdout.match(/\[.*7.*\]/g)).toEqual(['[7]', '[7L]', '["7"]']);
});

test('a class whose writeObject leaves out its fields is not understood, rather than malformed', async () => {
  const declared = [be16(2), 'I', be16(1), 'n', 'L', be16(1), 's', 0x74, be16(1), 'S'];
  const description = [0x72, be16(1), 'W', Buffer.alloc(8), 3, declared, 0x78, 0x70];
  const { diagnostics } = await hazelcastValue(-100, hex('aced0005'), 0x73, description, 0x77, 4, be32(5), 0x78);
  expect(diagnostics).toMatchObject([{ category: 'not-understood', text: expect.stringContaining('W writes itself') }]);
});
