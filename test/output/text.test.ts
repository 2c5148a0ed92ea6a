import { spawnSync } from 'node:child_process';
import { stripVTControlCharacters } from 'node:util';
import fc from 'fast-check';
import stringWidth from 'string-width';
import { expect, test } from 'vitest';
import { Catalogue } from '../../dissectors/engine/catalogue.ts';
import { TreeNode } from '../../dissectors/engine/tree.ts';
import { Previews, writeLatency } from '../../output/record/summary-cells.ts';
import { SummaryPrefix } from '../../output/record/summary-prefix.ts';
import { TreeWriter } from '../../output/record/tree.ts';
import { unpainted } from '../../output/text/colour.ts';
import { stringify, writeValue } from '../../output/text/json-values.ts';
import { digitsIn, Phrase, TextBuffer } from '../../output/text/text-buffer.ts';
import { preview } from '../../records/text/preview.ts';
import { formatMicros } from '../../records/text/quantities.ts';
import { widthOf } from '../../records/text/terminal-text.ts';
import { timeOfDay } from '../../records/text/time.ts';
import { SAMPLES, trafficOf } from '../support/decode.ts';
import { runs, stride } from '../support/runs.ts';

function written(write) {
  const out = new TextBuffer(16);
  write(out);
  return out.toString();
}

test('each character has the width that string-width gives it', () => {
  const characters = Array.from({ length: 0x20000 / stride(7) }, (_, i) => `a${String.fromCodePoint(i * stride(7))}`);
  expect(characters.filter((text) => widthOf(text) !== stringWidth(text))).toEqual([]);
});

test('values are written as JSON.stringify writes them', () => {
  const values = fc.jsonValue({
    stringUnit: fc.oneof(
      fc.constantFrom('"', '\\', 'a', '\x7f'),
      fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }),
    ),
  });
  fc.assert(
    fc.property(values, (value) => void expect(written((out) => writeValue(out, value))).toBe(stringify(value))),
    runs(500),
  );
});

test('numbers and phrases come out as they went in', () => {
  const texts = fc.string({ unit: 'grapheme' });
  const property = fc.property(texts, fc.integer({ min: 0, max: 2 ** 32 - 1 }), fc.nat(3), (text, number, zeros) => {
    const line = written((out) => {
      out.phrase(new Phrase(text));
      out.digits(number, digitsIn(number) + zeros);
      out.spaces(9);
    });
    expect(line).toBe(`${text}${'0'.repeat(zeros)}${number}         `);
  });
  fc.assert(property, runs(500));
});

test('the quick way of writing trees gives the words of the one for colour', () => {
  const args = ['dist/gridtap.cjs', 'decode', ...SAMPLES, '-V', '--framing'];
  const lines = (env) =>
    spawnSync(process.execPath, args, { env, encoding: 'utf8', maxBuffer: 2 ** 28 }).stdout.split('\n');
  const [plain, coloured] = [lines({}), lines({ FORCE_COLOR: '1' })];
  expect([plain.length > 10_000, coloured[0] === plain[0]]).toEqual([true, false]);
  expect(coloured.filter((line, index) => stripVTControlCharacters(line) !== plain[index]).slice(0, 3)).toEqual([]);
});

function expectSameTogetherAndApart(records) {
  const writerTo = (pending) => new TreeWriter({ pending, paint: unpainted, isColoured: false }, true);
  const together = written((out) => {
    const writer = writerTo(out);
    for (const record of records) writer.write(record);
  });
  const apart = records.map((record) => written((out) => writerTo(out).write(record)));
  expect(together.split('\n')).toEqual(apart.join('').split('\n'));
}

test.each(SAMPLES)('%s: a tree is the same whichever trees were written before it', async (sample) => {
  expectSameTogetherAndApart(await trafficOf(sample));
});

test('so is a line that differs from an earlier one in any one respect', async () => {
  const [record] = await trafficOf('samples/kvak-basic.pcap');
  const catalogue = new Catalogue();
  const fields = [
    catalogue.field('a.code', ['', { names: { 7: 'seven' } }]),
    catalogue.field('b.code', ['', { hex: true, bits: { 1: 'one' } }]),
  ];
  const parts = fc.record({
    field: fc.constantFrom(...fields),
    size: fc.constantFrom(1, 4),
    value: fc.constantFrom(
      undefined,
      null,
      0,
      7,
      7.5,
      300,
      301,
      2 ** 32 + 7,
      '7',
      '',
      'é\x7f',
      'x'.repeat(70),
      [1],
      [2],
    ),
    meaning: fc.constantFrom(undefined, '', 'this', 'x'.repeat(99)),
    label: fc.constantFrom(undefined, undefined, 'label'),
    isNumeral: fc.boolean(),
    depth: fc.constantFrom(0, 0, 0, 1, 45),
  });
  const recordOf = ({ field, size, value, depth, ...rest }) => {
    let node = Object.assign(new TreeNode(field, 0, size, value), rest);
    for (let i = 0; i < depth; i++) node = Object.assign(new TreeNode(field, 0, size), { children: [node] });
    return Object.create(record, { tree: { value: () => [node] } });
  };
  const property = fc.property(parts, parts, (first, other) => {
    const variants = Object.keys(other).map((name) => ({ ...first, [name]: other[name] }));
    expectSameTogetherAndApart(variants.flatMap((variant) => [first, variant, variant]).map(recordOf));
  });
  fc.assert(property, runs(100));
});

test('values are copied as they would be previewed, also when the names of their members recur', () => {
  const objects = fc.dictionary(fc.constantFrom('a', 'é', '\n', 'n'.repeat(30), '$type', 'hex'), fc.jsonValue());
  const property = fc.property(
    fc.array(fc.oneof(objects, fc.string({ size: 'large' }), fc.array(fc.nat()))),
    (values) => {
      const copied = written((out) => {
        const previews = new Previews(out, 40);
        for (const value of values) previews.write(value, false);
      });
      expect(copied).toBe(values.map((value) => preview(value, 40)).join(''));
    },
  );
  fc.assert(property, runs(200));
});

test('a latency is written as it is formatted, however near to a rounding it is', () => {
  const nearHalves = fc.tuple(fc.integer({ min: 990, max: 10_010 }), fc.nat(8), fc.constantFrom(0, 0.001, -0.001, 1));
  const micros = nearHalves.map(([digits, power, off]) => (digits * 10 ** power) / 10 + off);
  const property = fc.property(fc.array(fc.oneof(micros, fc.nat(2000)), { size: 'large' }), (list) => {
    const copied = written((out) => {
      for (const latency of list) writeLatency(out, latency);
    });
    expect(copied).toBe(list.map((latency) => formatMicros(latency).padStart(6)).join(''));
  });
  fc.assert(property, runs(300));
});

test("a summary line's number, time and connection are its own, in columns that only grow", () => {
  const steps = fc.array(fc.tuple(fc.integer({ min: -40, max: 400 }), fc.nat(70), fc.nat(1e9 - 1), fc.nat(200)), {
    size: 'large',
  });
  const property = fc.property(fc.constantFrom(1, 9000, 99_000, 999_000), steps, (first, list) => {
    const prefix = new SummaryPrefix(undefined);
    let [n, numberWidth, connWidth] = [first, 0, 0];
    const lines = list.map(([step, second, nanos, conn]) => {
      n = Math.max(1, n + step);
      numberWidth = Math.max(numberWidth, `${n}`.length);
      connWidth = Math.max(connWidth, `${conn}`.length);
      const at = { seconds: 1_799_999_990 + second, nanos };
      const expected = `${`${n}`.padStart(numberWidth)} ${timeOfDay(at)} ${`${conn}`.padStart(connWidth)} `;
      return [written((out) => prefix.write(out, { n, at, connection: { conn } })), expected];
    });
    expect(lines.filter(([found, expected]) => found !== expected)).toEqual([]);
  });
  fc.assert(property, runs(200));
});
