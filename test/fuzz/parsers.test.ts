/** For every parser: it ends, only our own error escapes, ranges stay inside, and the next good message decodes. */
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CaptureError } from '../../capture/capture-error.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { GridtapError } from '../../library/index.ts';
import { jsonLine } from '../../output/record/json.ts';
import { compileFilter } from '../../records/filter/filter.ts';
import { FilterError } from '../../records/filter/filter-error.ts';
import { Vocabulary } from '../../records/filter/vocabulary.ts';
import { DEFAULT_LIMITS } from '../../records/limits.ts';
import { TrafficRecord } from '../../records/record.ts';
import { PastedHex } from '../../verify/pasted-hex.ts';
import { verifyDocument } from '../../verify/verify.ts';
import { bytes } from '../support/bytes.ts';
import { conversationOf, decode, decodeBare, rangeFault, SAMPLES, trafficOf } from '../support/decode.ts';
import { kvak } from '../support/messages.ts';
import { captureOf, ethernet, Flow, framesOf, ipv4, ipv6, pcap, udp } from '../support/packets.ts';
import { runs } from '../support/runs.ts';
import { parserOf } from '../support/specs.ts';

const TELLING = [
  [0],
  [1],
  [0x7f],
  [0xff],
  [0xff, 0xff, 0xff, 0xff],
  [0xff, 0xff, 0xff, 0x7f],
  [0x7f, 0xff, 0xff, 0xff],
  [0, 0, 0, 0],
  [0, 0, 0, 0x80],
];
const index = fc.noBias(fc.nat(2 ** 24));
const patch = fc.oneof(fc.constantFrom(...TELLING), fc.array(fc.noBias(fc.nat(255)), { minLength: 1, maxLength: 3 }));
/** Each overwrites, inserts or removes a few bytes. */
const damage = fc.array(fc.tuple(index, patch, fc.constantFrom(0, 0, 0, 0, 1, -1)), { minLength: 1, maxLength: 4 });

function damaged(original, edits, from = 0) {
  return edits.reduce((current, [position, content, change]) => {
    const at = from + (position % Math.max(1, current.length - from));
    const changed = bytes(
      current.subarray(0, at),
      change < 0 ? [] : content,
      current.subarray(change > 0 ? at : at + content.length),
    );
    return change === 0 ? changed.subarray(0, current.length) : changed;
  }, original);
}

function expectSound(records) {
  expect(records.map(rangeFault).filter(Boolean)).toEqual([]);
}

const orOurError = (decoding) =>
  decoding.catch((error) => (error instanceof GridtapError ? [] : Promise.reject(error)));
const pick = (items, position) => items[position % items.length];

test('containers', async () => {
  const files = ['kvak-basic.pcap', 'ignite-objects.pcapng'].map((name) =>
    readFileSync(`samples/${name}`).subarray(0, 1200),
  );
  const property = fc.asyncProperty(fc.constantFrom(...files, gzipSync(files[1])), damage, async (file, edits) =>
    expectSound(await orOurError(decode(damaged(file, edits), { ranges: true }))),
  );
  await fc.assert(property, runs(500));
});

test('link layers, IP and TCP headers', async () => {
  const wraps = [
    (segment, side) => ethernet(ipv4(segment, { side })),
    (segment, side) => ethernet(ipv6(bytes(6, Buffer.alloc(7), segment), { side, protocol: 60 }), 0x86dd),
    (segment, side) =>
      ethernet(ipv4(udp(6081, bytes(0, 0, 8, 0, 0, 0, 0, 0, ipv4(segment, { side }))), { protocol: 17 })),
    (segment, side) => ethernet(ipv4(bytes(0, 0, 8, 0, ipv4(segment, { side })), { protocol: 47 })),
  ];
  const { segments } = new Flow().client(kvak.get(1, 'k')).server(kvak.missing(1)).close();
  const good = framesOf(new Flow({ clientPort: 1, port: 2 }).client(kvak.get(1, 'next')).segments);
  const property = fc.asyncProperty(
    fc.constantFrom(...wraps),
    damage,
    index,
    index,
    async (wrap, edits, which, cut) => {
      const frames = framesOf(segments, wrap).map((it, i) =>
        which & (1 << i) ? { ...it, frame: damaged(it.frame, edits).subarray(0, cut % 400) } : it,
      );
      const records = await decode(pcap([...frames, ...good]), { ranges: true });
      expectSound(records);
      expect(records.map(({ key }) => key)).toContain('next');
    },
  );
  await fc.assert(property, runs(500));
});

test('TCP segments in any order, with any numbers and flags', async () => {
  const number = fc.oneof(fc.nat(60), fc.constantFrom(2 ** 31, 2 ** 32 - 1), fc.nat(2 ** 31));
  const payload = fc.constantFrom(
    bytes(),
    bytes(0),
    kvak.get(1, 'k'),
    kvak.missing(1),
    kvak.get(2, 'key').subarray(0, 11),
  );
  const segment = fc.record({
    side: fc.nat(1),
    seq: number,
    ack: number,
    flags: fc.constantFrom(16, 24, 24, 24, 2, 18, 17, 4, 0),
    micros: fc.nat(2e7),
    payload,
  });
  const property = fc.asyncProperty(fc.array(segment, { maxLength: 40, size: 'max' }), async (segments) => {
    const withPorts = segments.map((it) => ({ ...it, ports: it.side ? [3000, 40000] : [40000, 3000] }));
    expectSound(await decode(captureOf(withPorts), { ranges: true }));
  });
  await fc.assert(property, runs(500));
});

test('TLS records', async () => {
  const [file, keylog] = [
    readFileSync('samples/juno-tls.pcapng').subarray(0, 6000),
    readFileSync('samples/juno-tls.keylog', 'utf8'),
  ];
  await fc.assert(
    fc.asyncProperty(damage, async (edits) =>
      expectSound(await decode(damaged(file, edits, 500), { keylog, ranges: true })),
    ),
    runs(200),
  );
});

describe.each(['ignite', 'hazelcast', 'juno', 'kvak'])('%s', async (protocol) => {
  const paths = SAMPLES.filter((path) => path.includes(protocol));
  const messages = (await Promise.all(paths.map(trafficOf)))
    .flat()
    .filter(({ encoded, size }) => encoded && size < 3000);
  const conversations = await Promise.all(paths.filter((path) => !path.includes('midstream')).map(conversationOf));

  test('messages and the values in them', () => {
    const property = fc.property(index, damage, fc.nat(8), (which, edits, missing) => {
      const { at, connection, from, encoded } = pick(messages, which);
      const content = damaged(encoded.frame.bytes, edits);
      const frame = {
        from,
        bytes: content,
        start: 0,
        end: content.length,
        size: content.length + (missing === 8 ? 50 : 0),
      };
      const message = encoded.decoder.summarize(frame, encoded.context);
      expect(message.diagnostics?.filter(({ code }) => code === 'internal-error') ?? []).toEqual([]);
      expectSound([
        JSON.parse(jsonLine(new TrafficRecord(1, at, connection, from, message, { ...encoded, frame }), true)),
      ]);
    });
    fc.assert(property, runs(4000));
  });

  test('a damaged message in a conversation leaves the later ones decodable', async () => {
    const property = fc.asyncProperty(index, index, damage, async (which, position, edits) => {
      const whole = pick(conversations, which);
      const bad = 2 + (position % (whole.length - 8));
      const flow = new Flow();
      for (const [i, { side, bytes: message }] of whole.slice(0, bad + 30).entries())
        flow.send(side, i === bad ? damaged(message, edits) : message);
      const records = await decode(flow.capture, { ranges: true, limits: { 'message-bytes': 2 ** 20 } });
      expectSound(records);
      const last = flow.segments.findLastIndex(({ side }) => side === whole[bad].side);
      fc.pre(whole.slice(bad + 1, bad + 30).some(({ side }) => side === whole[bad].side));
      expect(records.filter(({ kind }) => kind !== 'notice').map(({ packet }) => packet)).toContain(last + 1);
    });
    await fc.assert(property, runs(100));
  });

  test('bare bytes', async () => {
    const property = fc.asyncProperty(index, damage, fc.boolean(), async (which, edits, isNamed) => {
      const run = [0, 1, 2].map((step) => pick(messages, which + step).encoded.frame.bytes);
      expectSound(await decodeBare(isNamed ? protocol : undefined, damaged(bytes(run), edits), { ranges: true }));
    });
    await fc.assert(property, runs(200));
  });
});

test('hex text and documents', () => {
  const original = readFileSync('samples/protocol-notes.md', 'utf8');
  const pieces = [
    '00',
    'ff ',
    '0x1',
    '\n',
    '\n\n',
    '```',
    '# ',
    ' = ',
    '[4 bytes]',
    '[999999999 bytes]',
    '...',
    '*\n',
    '00000010: ',
    '0000020 ',
    '|',
    '{',
    '}',
    ',',
    '-3',
    '"',
    '\\x0',
    "b'",
    '`',
    ': ',
    '(3+4)',
    '  ',
    '5050',
    '> ',
  ];
  const noise = fc.array(fc.constantFrom(...pieces), { maxLength: 12 }).map((parts) => parts.join(''));
  const settings = { limits: DEFAULT_LIMITS, protocols: PROTOCOLS };
  const property = fc.property(fc.array(fc.tuple(index, fc.nat(9), noise), { maxLength: 6 }), (edits) => {
    const text = edits.reduce(
      (all, [at, size, inserted]) => all.slice(0, at % all.length) + inserted + all.slice((at % all.length) + size),
      original,
    );
    const { verdicts, lines } = verifyDocument(text, settings, parserOf);
    for (const { code, spot } of verdicts.flatMap(({ findings }) => findings))
      expect([code !== 'internal-error', spot.line >= 1 && spot.line <= lines.length]).toEqual([true, true]);
    try {
      new PastedHex(text, undefined);
    } catch (error) {
      expect(error).toBeInstanceOf(CaptureError);
    }
  });
  fc.assert(property, runs(300));
});

test('filters', async () => {
  const vocabulary = new Vocabulary(PROTOCOLS);
  const records = (await trafficOf('samples/ignite-objects.pcapng')).slice(28, 36);
  const name = fc.constantFrom(
    'n',
    'key',
    'value',
    'value.home.city',
    'latency',
    'time',
    'src',
    'status',
    'fields.__proto__',
    'constructor',
    'ignite.flags.error',
    'ignite.data.content',
  );
  const operator = fc.constantFrom('==', '!=', '<', '>=', 'contains', 'matches', 'in');
  const literal = fc.oneof(
    fc.constantFrom(
      '1',
      '-1.5e400',
      '5ms',
      '1constructor',
      '0x',
      '12:00',
      '9999-99-99',
      '{1..2, a}',
      '"(a*)*\\"',
      '"\\p{"',
    ),
    fc.string(),
    fc.string().map(JSON.stringify),
  );
  const part = fc.oneof(
    fc.tuple(name, operator, literal).map((words) => words.join(' ')),
    name,
    fc.constantFrom('(', ')', '!', '&&', 'or'),
    literal,
  );
  const property = fc.property(fc.array(part, { maxLength: 4 }), fc.constantFrom(' ', ' && '), (parts, joint) => {
    const expression = parts.join(joint);
    try {
      for (const record of records) expect(compileFilter(expression, vocabulary).matches(record)).toBeTypeOf('boolean');
    } catch (error) {
      if (!(error instanceof FilterError)) throw error;
      expect(error.position).toBeLessThanOrEqual(expression.length);
    }
  });
  await fc.assert(property, runs(300));
});
