/** What applications put inside values, as the views, the filters and the report show it. */
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { Reading } from '../../dissectors/content/layer.ts';
import { Contents } from '../../dissectors/content/open.ts';
import { DECODE_LIMITS } from '../../dissectors/engine/settings.ts';
import { opaqueBytes } from '../../dissectors/engine/value.ts';
import { preview } from '../../records/text/preview.ts';
import { gridtap, recordsOf, reportOf, scratchFile } from '../support/cli.ts';
import { decode } from '../support/decode.ts';

const PACKED = 'samples/content/compressed-bytes.pcapng';
const CUSTOM = 'samples/content/custom-serializers.pcapng';
const AVRO = ['--decoder', 'samples/content/avro-order.js'];
const sets = (filter) => `op == Map.Set && kind == request && (${filter})`;
const targetsOf = (path, filter, ...more) => recordsOf(path, '-Y', sets(filter), ...more).map(({ target }) => target);
const open = (value, settings) => new Contents(new Reading({ limits: DECODE_LIMITS, ...settings }), 'map').open(value);

test('in JSON a value keeps its members, and gains its content', () => {
  const [{ value, fields }] = recordsOf(PACKED, '-Y', sets('target == gzip'));
  expect(Object.keys(value)).toEqual(['hex', 'strings', 'content', 'encoding', 'guessed']);
  expect(value).toMatchObject({ content: { customer: 'ada', qty: 4711 }, encoding: ['gzip', 'json'] });
  expect(fields.value).toEqual(value);
});

test('the summary and the tree show the content', () => {
  const args = ['decode', PACKED, '-Y', sets('target == gzip')];
  expect(gridtap(args).stdout).toContain('{customer: "ada", city: "Oslo"');
  expect(gridtap([...args, '--format', 'tree']).stdout).toMatch(/ {2}content: .*\(gzip, json.*\n +customer: "ada"\n/);
});

test.each([
  'value.customer == ada',
  'value.items.sku == book-3',
  'value.qty > 4000',
  'value contains Oslo && value.qty',
])('%s reaches into content, and into JSON text', (filter) => {
  expect(targetsOf(PACKED, filter)).toEqual(['json-bytes', 'json-string', 'gzip', 'zlib', 'lz4frame', 'lz4block']);
});

test('filters on the bytes themselves still match', () => {
  const [{ value }] = recordsOf(PACKED, '-Y', sets('target == gzip'));
  const old = JSON.stringify(JSON.stringify({ hex: value.hex, strings: value.strings }));
  for (const filter of [`value == "${value.hex}"`, `value == ${old}`, 'value.encoding == gzip'])
    expect(targetsOf(PACKED, filter), filter).toEqual(['gzip']);
});

test('what stays opaque shows its text, is remarked on once, and has its share in the report', () => {
  const { stdout } = gridtap(['decode', CUSTOM, '-Y', 'target == kryo && value']);
  expect(stdout.match(/<"shop\.App/g)).toHaveLength(2);
  expect(stdout.match(/\[info:/g)).toHaveLength(1);
  const { opaqueTypes, opaqueIsEstimate, bytes } = reportOf(CUSTOM, '-Y', 'target in {kryo, jackson}').coverage;
  expect(opaqueTypes).toEqual([{ type: 'custom serializer 100', bytes: 50, share: 50 / bytes }]);
  expect(opaqueIsEstimate).toBe(false);
});

test('JSON keeps numbers that a double cannot hold, and counts its values against the limit', () => {
  const packed = (text) => opaqueBytes(gzipSync(text));
  const inexact = ['1e400', '1e-400', '0.1234567890123456789012', '9007199254740993'];
  const { content } = open(packed(`[${inexact},0.30000000000000004,1e300,0.000,"1e400"]`));
  expect(content).toEqual([...inexact, 0.30000000000000004, 1e300, 0, '1e400']);
  const zeros = `[${Array(1000).fill(0)}]`;
  expect(open(packed(zeros), { limits: { ...DECODE_LIMITS, decodedBytes: 100_000 } }).content).toBe(zeros);
});

test('layers end at a bounded depth, and say so', () => {
  const packed = Array.from({ length: 20 }).reduce((bytes) => gzipSync(bytes), Buffer.from('{}'));
  expect(open(opaqueBytes(packed))).toMatchObject({
    encoding: Array(8).fill('gzip'),
    contentError: 'it lies under more than 8 layers',
  });
});

test("an application's own field named hex is left alone", () => {
  const colour = { $type: 'shop.Colour', hex: '7b7d', name: 'teal' };
  expect(open(colour)).toBe(colour);
  expect(preview(colour, 60)).toBe('Colour{hex: "7b7d", name: "teal"}');
});

test('an object shows its telling fields first', () => {
  const key = { $type: 'a.b.BasicCacheKeyImplementation', hashCode: 1, entity: 'com.shop.Product', id: 7 };
  expect(preview(key, 80)).toBe('BasicCacheKeyImp…{id: 7, hashCode: 1, entity: "com.shop.Product"}');
});

describe("the user's decoder", () => {
  test('reads for the views, the filters and the report', () => {
    expect(targetsOf(CUSTOM, 'value.qty == 4711 && value.encoding == decoder', ...AVRO)).toEqual(['avro']);
    expect(reportOf(CUSTOM, '-Y', 'target == avro').coverage.opaqueBytes).toBeGreaterThan(0);
    expect(reportOf(CUSTOM, '-Y', 'target == avro', ...AVRO).coverage.opaqueBytes).toBe(0);
  });

  test('costs only the value on which it throws', () => {
    const script = "module.exports = (_, type) => { if (type.endsWith('100')) throw new Error('no Kryo'); };";
    const records = recordsOf(CUSTOM, '--decoder', scratchFile('decoder.cjs', script), '-Y', sets('value'));
    const valueIn = (name) => records.find(({ target }) => target === name).value;
    expect(valueIn('kryo').contentError).toBe('decoder: no Kryo');
    expect(valueIn('jackson').content).toEqual({ customer: 'ada', qty: 4711 });
  });

  test.each([
    ['export const x = 1;', 'must export a function'],
    ['export default (', 'cannot load the decoder'],
  ])('is refused if it is %s', (script, complaint) => {
    const { status, stderr } = gridtap(['decode', CUSTOM, '--decoder', scratchFile('decoder.mjs', script)], {});
    expect([status, stderr]).toEqual([2, expect.stringContaining(complaint)]);
  });

  test('is a function in the library, and also gets text', async () => {
    const decoder = (bytes, type, target) => (target === 'json-string' ? { type, size: bytes.length } : undefined);
    const [record] = await decode(PACKED, { decoder, filter: sets('value.size > 0') });
    expect(record.valueContent).toEqual({ content: { type: 'string', size: 104 }, encoding: ['decoder'] });
  });

  test.each([
    [() => new Map([[1n, new Date(0)]]), { content: [{ key: '1', value: '1970-01-01T00:00:00.000Z' }] }],
    [() => Buffer.from('[1]'), { content: [1], encoding: ['decoder', 'json'] }],
    [async () => 1, { contentError: expect.stringContaining('promise') }],
    [
      () => {
        const cycle = [];
        return cycle.push(cycle) && cycle;
      },
      { contentError: expect.stringContaining('nests too deeply') },
    ],
  ])('may return %s', (decoder, gained) => {
    expect(open({ hex: '00' }, { decoder })).toMatchObject(gained);
  });
});
