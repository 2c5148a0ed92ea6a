import { createCipheriv, createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { LimitReached, Misfit, Reading } from '../../dissectors/content/layer.ts';
import { LAYERS } from '../../dissectors/content/layers.ts';
import { Contents } from '../../dissectors/content/open.ts';
import { DECODE_LIMITS } from '../../dissectors/engine/settings.ts';
import { holdsNumber } from '../../dissectors/engine/value-types.ts';
import { damage, damaged, index, pick } from '../support/damage.ts';
import { runs } from '../support/runs.ts';

const FORMATS = ['pickle', 'gob', 'msgpack', 'cbor', 'protobuf'];
const FIXTURES = ['python', 'go']
  .flatMap((maker) =>
    gunzipSync(readFileSync(`test/dissectors/formats/${maker}.jsonl.gz`))
      .toString()
      .trim()
      .split('\n'),
  )
  .map((line) => JSON.parse(line))
  .map((row) => ({ ...row, bytes: Buffer.from(row.hex, 'hex') }));

const reading = (limits = {}) => new Reading({ limits: { ...DECODE_LIMITS, ...limits } });
const open = (bytes, holder = {}) => new Contents(reading(), undefined).open({ ...holder, hex: bytes.toString('hex') });
const read = (format, bytes, limits = {}) =>
  LAYERS.find(({ name }) => name === format).read(bytes, reading(limits), false);
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const latin1 = (text) => Buffer.from(text, 'latin1');

describe.each(FORMATS)('%s', (format) => {
  const fixtures = FIXTURES.filter(({ layer }) => layer === format);
  const small = fixtures.filter(({ bytes }) => bytes.length < 1000);

  test.each(fixtures)('from its real encoder, undeclared: $name', ({ bytes, want }) => {
    const { encoding, content } = open(bytes);
    expect({ encoding, content }).toEqual({ encoding: [format], content: want });
  });

  test('damaged bytes are read, refused or stopped at a limit', () => {
    const property = fc.property(index, damage, (which, edits) => {
      try {
        JSON.stringify(read(format, damaged(pick(small, which).bytes, edits)));
      } catch (error) {
        expect(error).toBeInstanceOf(error instanceof LimitReached ? LimitReached : Misfit);
      }
    });
    fc.assert(property, runs(3000));
  });

  test('its values count against decoded-bytes', () => {
    const { bytes } = fixtures.find(({ name }) => name.startsWith('300 '));
    expect(() => read(format, bytes, { decodedBytes: 10_000 })).toThrow(/decoded-bytes/);
  });
});

describe('what the encoders here do not write', () => {
  test.each([
    ['pickle', "Python 2's strings", latin1("(S'a\\n\\x41'\nU\x02hiT\x01\0\0\0xl."), ['a\nA', 'hi', 'x']],
    [
      'pickle',
      'old instances',
      latin1('((K\x01im\nC\n(cm\nD\nK\x02ol.'),
      [
        { $type: 'm.C', $args: [1] },
        { $type: 'm.D', $args: [2] },
      ],
    ],
    ['pickle', 'POP, DUP and POP_MARK', latin1('(K\x012K\x020(K\x031l.'), [1, 1]],
    [
      'pickle',
      'a call that would do harm',
      latin1('cos\nsystem\n(Vtrue\ntR.'),
      { $type: 'os.system', $args: ['true'] },
    ],
    ['pickle', 'persistent ids', latin1('Pid\n.'), { $type: 'persistent id', $args: ['id'] }],
    ['cbor', 'strings in chunks', hex('82 7f 6161 6162 ff 5f 4100 41ff ff'), ['ab', { hex: '00ff' }]],
  ])('%s: %s', (format, _, bytes, want) => expect(read(format, bytes)).toEqual(want));
});

test('numbers that JSON has as strings are marked', () => {
  const special = FIXTURES.filter(({ name }) => name.startsWith('special'));
  expect(special.map(({ bytes }) => holdsNumber(open(bytes).content, 'long'))).toEqual(special.map(() => true));
  expect(holdsNumber(open(FIXTURES.find(({ name }) => name === 'dataclass, protocol 0').bytes).content, 'total')).toBe(
    true,
  );
});

test("whatever the user's decoder returns becomes plain data", () => {
  const isPlain = (it) =>
    it && [Array.prototype, Object.prototype].includes(Object.getPrototypeOf(it))
      ? Object.values(it).every(isPlain)
      : it === null || Number.isFinite(it) || ['string', 'boolean'].includes(typeof it);
  const anything = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    withNullPrototype: true,
    withSparseArray: true,
  });
  const property = fc.property(anything, (result) => {
    const opened = new Contents(new Reading({ limits: DECODE_LIMITS, decoder: () => result }), undefined).open({
      hex: '00',
    });
    expect(opened.contentError ?? '').not.toContain('decoder:');
    expect(isPlain(opened)).toBe(true);
  });
  fc.assert(property, runs(300));
});

test('a declared type that does not fit says why', () => {
  expect(open(latin1('(dp0\nVcust'), { $type: 'python-pickle' }).contentError).toMatch(/^pickle: it is cut short/);
  expect(open(hex('03ff8000'), { $type: 'Go gob' }).contentError).toMatch(/^gob: type 64 is not defined/);
});

describe('limits', () => {
  const levels = (count, level) => Array.from({ length: count }, (_, n) => level(n)).join('');
  const byte = (n) => n.toString(16).padStart(2, '0');
  const nestedFields = Array.from({ length: 500 }).reduce(
    (inner) => Buffer.concat([Buffer.of(0x0a, (inner.length & 127) | 128, inner.length >> 7), inner]),
    Buffer.alloc(128, 0xff),
  );

  test.each([
    ['pickle', 'expanded-bytes', latin1(`]p0\n${levels(60, (n) => `0(g${n}\ng${n}\nlp${n + 1}\n`)}.`)],
    ['pickle', 'expanded-bytes', latin1(`(V${'x'.repeat(100_000)}\n${'2'.repeat(1000)}l.`)],
    ['pickle', 'expanded-bytes', latin1(`(cm\nC\np0\n(V${'x'.repeat(100_000)}\ntp1\n${'g0\ng1\nR'.repeat(1000)}l.`)],
    ['cbor', 'expanded-bytes', hex(`9f d81c80 ${levels(60, (n) => `d81c82 ${`d81d18${byte(n)}`.repeat(2)}`)} ff`)],
    ['pickle', 'nesting', latin1(`N${'\x85'.repeat(20_000)}.`)],
    ['pickle', 'nesting', latin1(`(]p0\n${levels(500, (n) => `(g${n}\nlp${n + 1}\n`)}l.`)],
    ['msgpack', 'nesting', hex(`${'91'.repeat(20_000)}00`)],
    ['cbor', 'nesting', hex(`${'81'.repeat(20_000)}00`)],
    ['cbor', 'nesting', hex(`${'c1'.repeat(20_000)}00`)],
    ['protobuf', 'nesting', nestedFields],
    // A slice of itself.
    ['gob', 'nesting', hex(`0c 7f 02 01 02ff80 00 01ff80 00 00 fe03ec ff80 00 ${'01'.repeat(1000)}00`)],
  ])('%s stops at %s', (format, limit, bytes) => {
    expect(() => read(format, bytes, { expandedBytes: 2 ** 23 })).toThrow(`--limit ${limit}`);
  });
});

describe('guesses', () => {
  const taken = (inputs) => inputs.filter((bytes) => open(bytes).encoding).map((bytes) => bytes.toString('hex'));
  const counting = (count, make) => Array.from({ length: count }, (_, n) => make(n));
  const written = (size, write) => (value) => {
    const bytes = Buffer.alloc(size);
    bytes[write](size === 8 && write.includes('Big') ? BigInt(value) : value);
    return bytes;
  };
  const int = written(4, 'writeInt32BE');

  test.each([...counting(64, (n) => n + 1), 100, 256, 1000])('fewer than 1 in 1000 of %i random bytes', (size) => {
    const { seed, numRuns } = runs(6000);
    const key = createHash('md5').update(`${seed} ${size}`).digest();
    const random = createCipheriv('aes-128-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(size * numRuns));
    const inputs = counting(numRuns, (n) => random.subarray(n * size, (n + 1) * size));
    expect(taken(inputs).length / numRuns).toBeLessThan(1 / 1000);
  });

  test.each([
    ['integers', ['writeInt32BE', 'writeInt32LE'].flatMap((write) => counting(1000, written(4, write)))],
    ['longs', ['writeBigInt64BE', 'writeBigInt64LE'].flatMap((write) => counting(1000, written(8, write)))],
    ['doubles', ['writeDoubleBE', 'writeDoubleLE'].flatMap((write) => counting(500, (n) => written(8, write)(n / 20)))],
    [
      'zeros behind any byte',
      [2, 8, 16, 17, 24].flatMap((size) => counting(256, (n) => Buffer.alloc(size).fill(n, 0, 1))),
    ],
    ['DataSerializable', counting(100, (n) => Buffer.concat([int(n), Buffer.alloc(n, 'ada '), int(n * n)]))],
    ['Avro', FIXTURES.filter(({ layer }) => layer === null).map(({ bytes }) => bytes)],
    ['Kryo', [hex('010073686f702e41707024cb4f736cef6164e1ce49')]],
    ['text', ['Very good\n.', 'I1\n.', '(l.', 'Good.', `* ${'x'.repeat(32)}`, '(1(2(3(4(5', 'user:7'].map(latin1)],
  ])('none of %s', (_, inputs) => expect(taken(inputs)).toEqual([]));
});
