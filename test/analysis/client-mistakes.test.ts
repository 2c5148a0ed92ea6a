import { once } from 'node:events';
import { afterEach, describe, expect, test } from 'vitest';
import { fingerprintOf } from '../../dissectors/hazelcast/data/compact-schema.ts';
import { schemaId } from '../../dissectors/ignite/hashes.ts';
import { be32, be64, bytes, le32 } from '../support/bytes.ts';
import { gridtap, recordsOf, scratchFile, until } from '../support/cli.ts';
import { codesOf, decode } from '../support/decode.ts';
import { healthy, opened, SECOND } from '../support/incidents.ts';
import { hazelcast, ignite, kvak } from '../support/messages.ts';
import { closeSockets, dial, serve, tapTo } from '../support/network.ts';
import { captureOf, Flow } from '../support/packets.ts';
import { reportOn } from '../support/report.ts';

afterEach(closeSockets);

const real = (name) => `test/analysis/captures/mistakes/${name}.pcap`;
const warningsIn = async (capture) =>
  (await decode(capture)).flatMap(({ diagnostics = [] }) => diagnostics).filter(({ severity }) => severity !== 'info');
const hexOf = (part) => part.toString('hex');
const toIgnite = (...requests) => opened().client(requests).capture;
const toHazelcast = (...requests) => new Flow({ port: 5701 }).client(hazelcast.get(1, 'k'), requests).capture;

test.each([
  ['byte-order-b', 'byte-order', 8, /1\.2\.0.*-11 \(string\) written in the other byte order/, 'fffffff5'],
  ['warning-not-in-report', 'ignite.wrong-hash', 4, /1769275066/, hexOf(le32(1769275066))],
  ['length-in-chars', 'length-in-characters', 3, /10 counts characters.*11 bytes/, '0000000b'],
  ['wrong-schema-id', 'hazelcast.wrong-schema-id', 3, /"Place".*regard to case/, hexOf(be64(-4097530560811697881n))],
  [
    'wrong-name-hash-a',
    'ignite.wrong-type-id',
    1,
    /-995596384.*without lower-casing.*assumes/,
    hexOf(le32(-995596384)),
  ],
  ['wrong-name-hash-b', 'ignite.wrong-cache-id', 3, /740836004.*by code point/, hexOf(le32(740836004))],
  ['duplicate-id', 'reused-id', 12, /id 5 is used again while #17/, undefined],
])('%s is reported as %s', async (name, code, count, text, fix) => {
  const { findings } = await reportOn(real(name));
  expect(new Set(findings.map((it) => it.cause ?? it.code))).toEqual(new Set(['client-mistake']));
  expect(findings[0]).toMatchObject({ severity: 'warning', text: expect.stringMatching(text) });
  const flagged = recordsOf(real(name), '-Y', findings[0].filter);
  expect(flagged).toHaveLength(count);
  expect(flagged[0].diagnostics.find((it) => it.code === code).fix).toBe(fix);
});

describe("Ignite's ids", () => {
  const { hash, string } = ignite;
  const type = (name, id, fieldId = hash('f')) =>
    ignite.request(2, 3003, le32(id), string(name), 101, le32(1), string('F'), le32(3), le32(fieldId), 0, [
      le32(1),
      le32(schemaId([fieldId])),
      le32(1),
      le32(fieldId),
    ]);

  test.each([
    ['a.b.Outer$Car', 'a.b.outer$car'],
    ['a.b.Outer$Car', 'car'],
    ['A.B.Outer+Car', 'car'],
    ['A.Box`1[[System.Int32]]', 'box`1[[int32]]'],
  ])('a standard mapper hashes %s as %s', async (name, hashed) => {
    expect(await warningsIn(toIgnite(type(name, hash(hashed))))).toEqual([]);
  });

  test.each([
    [type('Bär', hash(Buffer.from('bär').toString('latin1'))), 'type', /by UTF-8 byte/, 'bär'],
    [type('Car', be32(hash('car')).readInt32LE()), 'type', /other byte order/, 'car'],
    [type('Car', 7), 'type', /be \d+; this assumes Ignite's default id mapper/, 'car'],
    [type('Car', hash('car'), hash('F')), 'field', /without lower-casing/, 'f'],
  ])('a wrong one is explained (%#)', async (request, of, text, right) => {
    expect(await warningsIn(toIgnite(request))).toMatchObject([
      { code: `ignite.wrong-${of}-id`, text: expect.stringMatching(text), fix: hexOf(le32(hash(right))) },
    ]);
  });

  test('a cache that is merely unknown is no mistake', async () => {
    expect(await warningsIn(toIgnite(ignite.request(2, 1052, string('other')), ignite.get(3, 'k')))).toEqual([]);
  });
});

test('a Compact value is decoded by a wrong id only if its fields cannot have moved', async () => {
  expect((await decode(real('wrong-schema-id')))[16].value).toEqual({ $type: 'Place', Zip: 22100, town: 'Lund' });
  const { begin, end, frame } = hazelcast;
  const fields = ['b', 'a'].map((name) => ({ name, kind: 9 }));
  const listed = fields.flatMap(({ name, kind }) => [begin, frame(0, le32(kind)), frame(0, name), end]);
  const schema = hazelcast.request(0x001300, 2, [], begin, frame(0, 'P'), begin, ...listed, end, end);
  const put = hazelcast.put(3, 'k', hazelcast.data(-55, be64(BigInt(fingerprintOf('P', fields))), be32(1), be32(2)));
  const [, , record] = await decode(toHazelcast(schema, put));
  expect(record.value.$type).toBe('Compact');
  expect(record.diagnostics).toMatchObject([{ text: expect.stringMatching(/"P".*in the order sent/) }]);
});

test('a Compact id that no slip explains is wrong if the bytes fit the schema that was just sent', async () => {
  const { findings } = await reportOn('test/analysis/captures/mistakes/arbitrary-schema-id.pcapng');
  expect(findings[0]).toMatchObject({ code: 'client-mistake', text: expect.stringMatching(/"Ptschema".*203676/) });
  expect(findings.map(({ code }) => code)).not.toContain('missing-schema');
});

describe('a slip', () => {
  const counted = (text, length) => bytes(9, le32(length), text);
  const put = (key, value) => toIgnite(ignite.request(2, 1001, ignite.cache('c'), key, value));
  const slipsIn = async (capture) =>
    (await warningsIn(capture)).filter(({ code }) => ['byte-order', 'length-in-characters'].includes(code));

  test.each([
    ['UTF-16 units', put(counted('Århus', 5), counted('a💬', 3)), [le32(6), le32(5)]],
    ['code points', put(counted('💬💬b', 3), ignite.int(1)), [le32(9)]],
    ['little-endian', put(bytes(9, be32(2), 'ab'), bytes(24, be32(1), 1, ignite.int(1))), [le32(2), le32(1)]],
    ['big-endian', healthy().client(kvak.packet(2, 5, le32(1), 'k', 1, 'v')).capture, [be32(1)]],
  ])('is named if it explains the whole message: %s', async (words, capture, fixes) => {
    expect(await slipsIn(capture)).toMatchObject(
      fixes.map((fix) => ({ fix: hexOf(fix), text: expect.stringContaining(words) })),
    );
  });

  test.each([
    ['a length that is just wrong', put(ignite.int(1), counted('Århus', 3))],
    ['a reversed length that does not fit either', put(ignite.int(1), bytes(9, be32(1), 'ab'))],
  ])('is not claimed for %s', async (_, capture) => {
    expect(await warningsIn(capture)).not.toEqual([]);
    expect(await slipsIn(capture)).toEqual([]);
  });

  test('is what the line shows, and the cause of `malformed`', async () => {
    const capture = put(bytes(9, be32(2), 'ab'), ignite.int(1));
    expect(gridtap(['decode', scratchFile('a.pcap', capture)]).stdout).toMatch(
      /malformed: the length \d+ is 2 written/,
    );
    expect((await reportOn(capture)).findings).toMatchObject([
      { code: 'client-mistake' },
      { code: 'malformed', cause: 'client-mistake' },
    ]);
  });
});

describe('a request id', () => {
  const twice = (id, first, second, pause = 0) =>
    healthy().client(kvak.get(id, first)).wait(pause).client(kvak.get(id, second));

  test('that is reused leaves its replies without a key, and later ones alone', async () => {
    const flow = twice(9, 'a', 'b').server(kvak.found(9, 'B'), kvak.found(9, 'A'));
    const records = (await decode(flow.client(kvak.get(9, 'c')).server(kvak.found(9, 'C')).capture)).slice(-6);
    expect(records.map((it) => [it.key, ...codesOf(it)])).toEqual([
      ['a'],
      ['b', 'reused-id'],
      [undefined, 'ambiguous-reply'],
      [undefined, 'ambiguous-reply'],
      ['c'],
      ['c'],
    ]);
  });

  const inTurn = healthy();
  for (const key of 'abcd') inTurn.client(kvak.get(9, key)).server(kvak.found(9, key));

  test.each([
    ['in a retry', twice(9, 'a', 'a', SECOND).capture],
    ['if it is 0', twice(0, 'a', 'b').capture],
    ['in turn', inTurn.capture],
    ['where a reply was not captured', captureOf(inTurn.segments.toSpliced(-7, 1))],
    ['where no reply was', captureOf(inTurn.segments.filter(({ side }) => side === 0))],
  ])('may be repeated %s', async (_, capture) => {
    expect((await decode(capture)).flatMap(codesOf)).not.toContain('reused-id');
  });

  test('that is reused fails tap --fail-on warning', async () => {
    const port = await serve((socket) => socket.once('data', () => socket.write(kvak.found(1, 'v'))));
    const tap = await tapTo(port, ['--fail-on', 'warning']);
    const client = dial(tap.port);
    client.write(kvak.get(1, 'k'));
    await once(client, 'data');
    client.write(bytes(kvak.get(2, 'a'), kvak.get(2, 'b')));
    await until(() => tap.stdout.includes('reused-id'));
    expect(await tap.stop('SIGTERM')).toBe(1);
  });
});
