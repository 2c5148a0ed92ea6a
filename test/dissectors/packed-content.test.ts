/** Compression, Java serialization and Java's frameworks, against what their own encoders wrote (encoded/make.py). */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { deflateSync, gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { LimitReached, Misfit, Reading } from '../../dissectors/content/layer.ts';
import { LAYERS } from '../../dissectors/content/layers.ts';
import { Contents } from '../../dissectors/content/open.ts';
import { DECODE_LIMITS } from '../../dissectors/engine/settings.ts';
import { be32, bytes, hex, le32, le64 } from '../support/bytes.ts';
import { damage, damaged, index, pick } from '../support/damage.ts';
import { codesOf, decodeBare } from '../support/decode.ts';
import { hazelcast } from '../support/messages.ts';
import { runs, stride } from '../support/runs.ts';

const FIXTURES = gunzipSync(readFileSync('test/dissectors/encoded/encoded.jsonl.gz'))
  .toString()
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line))
  .map((row) => ({ ...row, packed: hex(row.hex) }));
const of = (layer, input) => FIXTURES.filter((row) => row.layer === layer && (!input || row.input === input));
const isBare = ({ encoder }) => encoder.endsWith('bare');

const readingWith = (limits) => new Reading({ limits: { ...DECODE_LIMITS, ...limits } });
const open = (packed, holder, limits) =>
  new Contents(readingWith(limits), undefined).open({ ...holder, hex: packed.toString('hex') });
const md5 = (clear) => createHash('md5').update(clear).digest('hex');

function unpack(name, packed, reading = readingWith()) {
  const layer = LAYERS.find((each) => each.name === name);
  const verdict = layer.recognize(packed, undefined);
  if (!verdict) throw new Misfit('not recognised');
  return layer.read(packed, reading, verdict === 'possible');
}

function outcomeOf(read) {
  try {
    return md5(read());
  } catch (error) {
    if (error instanceof Misfit || error instanceof LimitReached) return 'refused';
    throw error;
  }
}

describe.each(['gzip', 'zlib', 'zstd', 'snappy', 'lz4'])('%s', (layer) => {
  test('gives back what each encoder was given, in exactly that much room', () => {
    const rows = of(layer).filter((row) => (isBare(row) ? row.size > 1 : row.packed.length > 0));
    expect(rows.length).toBeGreaterThan(15);
    for (const { encoder, input, packed, size, md5: sum } of rows) {
      const reading = readingWith({ expandedBytes: size });
      expect([md5(unpack(layer, packed, reading)), reading.room], `${encoder}: ${input}`).toEqual([sum, 0]);
    }
  });

  test('stops at the limit', () => {
    for (const { encoder, packed, size } of of(layer, 'zeros'))
      expect(() => unpack(layer, packed, readingWith({ expandedBytes: size - 1 })), encoder).toThrow(LimitReached);
  });

  test('is chosen, and is a guess only as a bare block', () => {
    for (const row of of(layer, 'medium')) {
      const { encoding, content } = open(row.packed);
      expect([encoding, content.length], row.encoder).toEqual([[layer, 'json'], 150]);
    }
    for (const row of of(layer, 'zeros')) expect(open(row.packed).guessed, row.encoder).toBe(isBare(row) || undefined);
  });

  test('refuses a cut stream, and one with more bytes after it', () => {
    for (const { encoder, packed } of of(layer, 'small').filter((row) => !row.encoder.includes('two'))) {
      // Snappy's streams have no end mark, so a bare header is an empty one.
      for (let size = packed.length - 1; size > 16; size -= stride(3))
        expect(() => unpack(layer, packed.subarray(0, size)), `${encoder}: ${size}`).toThrow(Misfit);
      for (const tail of [[0], 'more bytes']) expect(() => unpack(layer, bytes(packed, tail)), encoder).toThrow(Misfit);
    }
  });

  test('survives damage', () => {
    const rows = of(layer).filter(({ size }) => size < 10_000);
    fc.assert(
      fc.property(index, damage, (which, edits) => {
        const { encoder, packed, md5: sum } = pick(rows, which);
        const harmed = damaged(packed, edits);
        const outcome = outcomeOf(() => unpack(layer, harmed));
        // Nothing guards the flag that says that a zstd frame has a checksum, so the zstd program accepts such a frame too.
        const lostChecksum = layer === 'zstd' && (harmed[4] & 4) === 0;
        // Some of these have no checksum, and those of several parts may lose a whole one.
        const mayDiffer = /bare|no-|stream|two|lz4-java frame|snappy.*framed|cramjam/.test(encoder);
        expect(outcome).toBeOneOf(['refused', mayDiffer || lostChecksum ? expect.any(String) : sum]);
      }),
      runs(1500),
    );
  });
});

test('a damaged stream says why, unless its signature is too weak to tell', () => {
  const [gzipped, deflated] = [gzipSync('some text'), deflateSync('some text')];
  expect(open(gzipped.subarray(0, -3)).contentError).toBe('gzip: it is cut short');
  expect(open(bytes(gzipped, 0, 0)).contentError).toBe('gzip: its end is followed by 2 more bytes');
  expect(Object.keys(open(deflated.subarray(0, -3)))).toEqual(['hex']);
  expect(open(deflated, {}, { expandedBytes: 4 }).contentError).toMatch(/^zlib: .*expanded-bytes/);
  for (const encoder of ['zstd -1', 'lz4 -1', 'snappy-java framed']) {
    const { layer, packed } = FIXTURES.find((row) => row.encoder === encoder && row.input === 'noise');
    const changed = Buffer.from(packed);
    changed[100] ^= 1;
    expect(open(changed).contentError).toBe(`${layer}: it is damaged: a checksum is wrong`);
  }
});

test('zstd believes neither a stated size nor a window, and its bombs end at the limit', () => {
  const frame = (...rest) => bytes(hex('28b52ffd'), rest);
  const run = (size, last) => bytes(le32((size << 3) | 2 | last).subarray(0, 3), 'x');
  expect(open(frame(0xe0, le64(2n ** 40n), run(1, 1))).contentError).toMatch(/expanded-bytes/);
  expect(open(frame(0xe0, le64(5), run(1, 1))).contentError).toMatch(/states 5 bytes and unpacks to 1/);
  expect(open(frame(0, 0xff, run(3, 1))).content).toBe('xxx');
  const bomb = frame(0, 0x58, Array(10_000).fill(run(2 ** 17, 0)), run(1, 1));
  expect(open(bomb, {}, { expandedBytes: 2 ** 20 }).contentError).toMatch(/expanded-bytes/);
  expect(open(frame(0x21, 7, 1, run(1, 1))).contentError).toMatch(/needs dictionary 7/);
  expect(open(bytes(le32(0x184d2a53), le32(2), 'my', frame(0x20, 3, run(3, 1)))).content).toBe('xxx');
});

const ORDER = { $type: 'Encoders$Order', customer: 'ada', price: '19.95', tags: ['Oslo'] };

test('Java serialization gives one object, several, or the layers inside', () => {
  const opened = (input) => open(of('java', input)[0].packed);
  expect(opened('one')).toMatchObject({ encoding: ['java'], content: ORDER });
  expect(opened('several').content).toEqual(['first', ORDER, ORDER]);
  expect(opened('nested')).toMatchObject({ encoding: ['gzip', 'java'], content: { content: { a: 1 } } });
  const { packed } = of('java', 'several')[0];
  expect(open(packed.subarray(0, 60)).contentError).toMatch(/^java: .* left$/);
  expect(open(packed, {}, { nesting: 1 }).contentError).toMatch(/--limit nesting/);
  expect(open(packed, {}, { expandedBytes: 1 }).contentError).toMatch(/--limit expanded-bytes/);
});

/** The record of a put of a whole `Data`. */
async function stored({ packed, input }) {
  const key = hazelcast.data(-11, input === 'little-endian' ? le32(1) : be32(1), 'k');
  const value = hazelcast.data(packed.readInt32BE(4), packed.subarray(8));
  const put = hazelcast.request(0x010100, 1, [le64(1), le64(-1)], bytes(le32(7), 0, 0, 'm'), key, value);
  return (await decodeBare('hazelcast', put)).find(({ kind }) => kind === 'request');
}

test.each(of('spring-session'))('a session of $encoder: $input', async (row) => {
  const record = await stored(row);
  expect(codesOf(record)).not.toContain('hazelcast.unknown-serializer');
  expect(record.value).toMatchObject({ $type: 'custom serializer 1453', encoding: ['spring-session'] });
  expect(record.value.content).toEqual({
    $type: 'MapSession',
    attributes: row.input === 'empty' ? {} : { cart: ORDER, visits: '7', user: 'ada' },
    id: 'second',
    originalId: 'first',
    creationTime: '2024-05-01T10:00:00.123456789Z',
    lastAccessedTime: expect.stringMatching(/^2024-05-01T10:05:00(\.000)?Z$/),
    maxInactiveInterval: 'PT30M',
  });
});

const entry = { disassembledState: ['Lamp', 313, null], subclass: 'Product', version: null };
const marker = { $type: 'ExpiryMarker', version: 3, markerId: 'marker', multiplicity: 1, timeout: '60' };
const HIBERNATE = {
  entry,
  marker,
  value: { $type: 'Value', version: 3, timestamp: '99', value: entry },
  invalidation: { key: '4711', version: 3 },
  timestamp: { key: 'products', timestamp: '99', senderId: '00000000-0000-0001-0000-000000000002' },
  lock: { nextMarkerId: 'next', timeout: '60', version: 3 },
  unlock: { lock: marker, nextMarkerId: 'next', timestamp: '99' },
  update: { lock: marker, newValue: entry, newVersion: 4, nextMarkerId: 'next', timestamp: '99' },
  key: { id: '4711', entityOrRoleName: 'Product', tenantId: null },
};

test.each(of('hibernate'))('the cache of $encoder: $input', async (row) => {
  const record = await stored(row);
  expect(codesOf(record)).toEqual([]);
  expect(record.value.contentError).toBeUndefined();
  // Where the plugin does not register its serializer, an entry is a plain Java object.
  expect(record.value.content ?? record.value).toMatchObject(HIBERNATE[row.input]);
});

test('a value that may hide the items after it is still flagged', async () => {
  const { packed } = of('hibernate', 'marker')[0];
  const list = bytes(be32(0), be32(-29), be32(2), packed.subarray(4), packed.subarray(4));
  expect(codesOf(await stored({ packed: list }))).toEqual(['hazelcast.class-defined']);
});

test('pickle and gob are not flagged as unknown', async () => {
  for (const [id, $type] of [
    [-120, 'python-pickle'],
    [-140, 'Go gob'],
  ]) {
    const record = await stored({ packed: bytes(be32(0), be32(id), be32(2), 0x80, 4) });
    expect([record.value.$type, codesOf(record)]).toEqual([$type, []]);
  }
});

test('damaged objects, sessions and cache entries are read or say why not', async () => {
  const records = await Promise.all([...of('spring-session', 'full'), ...of('hibernate')].map(stored));
  const holders = [...records.map(({ value }) => value).filter((value) => value.hex), ...of('java')];
  fc.assert(
    fc.property(index, damage, (which, edits) => {
      const { hex: digits, $type, factoryId, classId } = pick(holders, which);
      const opened = open(damaged(hex(digits), edits, $type ? 0 : 4), $type && { $type, factoryId, classId });
      expect('content' in opened || 'contentError' in opened).toBe(true);
    }),
    runs(3000),
  );
});
