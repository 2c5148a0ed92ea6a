/** The limits that only a huge input reaches, in a process whose heap is capped. */
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { be32, bytes, le32, noise } from '../support/bytes.ts';
import { gridtap, scratchFile } from '../support/cli.ts';
import { codesOf, decodeBare } from '../support/decode.ts';
import { decoded, igniteFlow, textsOf, thenNext } from '../support/limits.ts';
import { hazelcast, ignite, juno, kvak } from '../support/messages.ts';
import { captureOf, ethernet, Flow, framesOf, ipv4, pcap } from '../support/packets.ts';

test('handles that double at each level stop expanding', () => {
  let value = ignite.list(ignite.string('x'.repeat(1000)));
  for (let level = 0; level < 60; level++) value = ignite.list(value, bytes(102, le32(value.length)));
  const records = decoded(thenNext(igniteFlow().client(ignite.put(1, 'k', value))), [], 600);
  expect([textsOf([records[2]]), records[3].key]).toEqual([expect.stringContaining('expanded-bytes'), 'next']);
});

test('decompression bombs', () => {
  const java = hazelcast.put(1, 'k', hazelcast.data(-100, gzipSync(Buffer.alloc(200e6))));
  expect(textsOf(decoded(new Flow().client(java).capture))).toContain('expanded-bytes');
  const copies = Buffer.alloc(3 * 2 ** 21, bytes(0xfe, 1, 0));
  const snappy = juno.request(1, 4, juno.payload('n', 'k', 3, 6, 'Snappy', 0x81, 0x80, 0x80, 0x40, 0, 'x', copies));
  expect(textsOf(decoded(new Flow().client(snappy).capture))).toContain('it unpacks to 134217729 bytes');
});

test('100,000 connections that never close', () => {
  const template = framesOf(new Flow().client(kvak.get(1, 'k')).server(kvak.missing(1)).segments);
  const one = pcap(template).subarray(24);
  const all = Buffer.alloc(100_000 * one.length, one);
  for (let conn = 0; conn < 100_000; conn++) {
    let at = conn * one.length;
    for (const [index, { frame }] of template.entries()) {
      all.writeUInt32BE(0x0b000000 + conn, at + 16 + 26 + 4 * (index % 2));
      at += 16 + frame.length;
    }
  }
  const path = scratchFile('a.pcap', bytes(pcap([]), all));
  const { stdout, stderr } = gridtap(['decode', path, '-Y', 'limit', '-e', 'diagnostics.text'], { heapMb: 200 });
  expect(stderr).toContain('100,000 connections, 200,000 messages');
  expect(stdout).toContain('--limit connections');
  expect(gridtap(['stats', path], { heapMb: 250 }).stdout).toContain('100,000 connections');
});

test('a million unanswered requests', () => {
  const gets = Buffer.alloc(11e6, kvak.get(0, 'k'));
  for (let id = 1; id <= 1e6; id++) gets.writeUInt32BE(id, 11 * id - 10);
  const path = scratchFile('a.pcap', new Flow().client(gets).capture);
  const { stdout, stderr } = gridtap(['decode', path, '-Y', 'limit && request == 1'], { heapMb: 120 });
  expect(stderr).toContain('1,000,000 messages, 1,000,000 notices');
  expect(stdout).toContain('--limit open-requests');
});

test('a hole that is never filled', () => {
  const flow = new Flow().client(kvak.get(1, 'first')).client(kvak.get(2, 'lost'));
  for (let id = 3; id < 1000; id++) flow.client(kvak.add(id, 'k', 'v'.repeat(50_000)));
  const records = decoded(captureOf(flow.segments.toSpliced(3, 1)), ['-Y', 'gap || id == 999', '-c', '2'], 64);
  expect(records).toMatchObject([
    { size: 14, diagnostics: [{ text: expect.stringContaining('out-of-order-bytes') }] },
    { op: 'Add' },
  ]);
});

test('IP fragments that never complete', () => {
  const frames = Array.from({ length: 60_000 }, (_, id) => ({
    frame: ethernet(ipv4(Buffer.alloc(1000), { id, fragment: 0x2000 })),
    micros: 0,
  }));
  expect(decoded(pcap([...frames, ...framesOf(new Flow().client(kvak.get(1, 'next')).segments)]), [], 64)[0].key).toBe(
    'next',
  );
});

// A search that went back over what it had seen would not end.
test.each([
  ['kvak', kvak.get],
  ['juno', (id, key) => juno.request(id, 2, juno.payload('ns', key))],
  ['ignite', ignite.get],
  ['hazelcast', hazelcast.get],
])('16 MB of random bytes in %s', (_protocol, get) => {
  const flow = new Flow()
    .client(get(1, 'first'))
    .client(Buffer.alloc(12, 0xee), noise(16e6))
    .client(get(2, 'next'))
    .client(get(3, 'last'));
  const records = decoded(flow.capture, ['-Y', 'kind == request || bad-framing'], 64);
  expect(records.map(({ key, size }) => key ?? size)).toEqual(['first', 16e6 + 12, 'next', 'last']);
});

test('a 50 MB value decodes, and a lower limit refuses it', () => {
  const { capture } = new Flow().client(kvak.get(1, 'k')).client(kvak.add(2, 'large', 'v'.repeat(50e6)));
  expect(decoded(capture, ['-Y', 'kind == request'], 400)[1].value).toHaveLength(50e6);
  expect(textsOf(decoded(capture, ['--limit', 'message-bytes=1M']))).toContain('--limit message-bytes');
});

const many = (count, item) => Buffer.alloc(count * item.length, item);

function putAll(count) {
  const entry = bytes(ignite.int(0), ignite.string('a value'));
  const entries = many(count, entry);
  for (let i = 0; i < count; i++) entries.writeInt32LE(i, i * entry.length + 1);
  return ignite.request(1, 1004, ignite.cache('c'), le32(count), entries);
}

const json = (text) => hazelcast.put(1, 'k', hazelcast.data(-130, be32(text.length), text));
const LARGE = {
  'a 20 MB putAll': () => thenNext(igniteFlow().client(putAll(1.2e6))),
  '5 million longs': () =>
    thenNext(igniteFlow().client(ignite.put(1, 'k', bytes(15, le32(5e6), Buffer.alloc(4e7, 7))))),
  '30 million nulls': () =>
    thenNext(igniteFlow().client(ignite.put(1, 'k', bytes(24, le32(3e7), 1, Buffer.alloc(3e7, 101))))),
  '30 MB of control characters': () =>
    thenNext(igniteFlow().client(ignite.put(1, 'k', ignite.string(Buffer.alloc(3e7, 1))))),
  'JSON of 8 million lists': () =>
    new Flow().client(json(`[${'[],'.repeat(8e6)}1]`)).client(hazelcast.get(2, 'next')).capture,
};

test.each(Object.entries(LARGE))('%s under a small heap', (_name, make) => {
  const path = scratchFile('a.pcap', make());
  for (const format of [
    ['--format', 'json', '--ranges'],
    ['--format', 'csv'],
  ]) {
    const { status, stdout } = gridtap(['decode', path, ...format], { heapMb: 256 });
    expect([status, /\blimit\b/.test(stdout), stdout.includes('next')]).toEqual([0, true, true]);
  }
});

test('long runs do not overflow the stack', async () => {
  const run = 'x'.repeat(6e6);
  const [binary] = await decodeBare('ignite', ignite.put(1, 'k', bytes(12, le32(run.length + 1), 0xff, run)));
  expect([codesOf(binary), binary.value.strings]).toEqual([[], [run]]);
  const [parsed] = await decodeBare('hazelcast', json(`["${'\\"'.repeat(3e6)}", 12345678901234567890]`));
  expect([codesOf(parsed), parsed.value[1]]).toEqual([[], '12345678901234567890']);
});

test('open requests with long keys', () => {
  const get = kvak.get(0, 'k'.repeat(4000));
  const gets = many(40_000, get);
  for (let id = 1; id <= 40_000; id++) gets.writeUInt32BE(id, get.length * (id - 1) + 1);
  const path = scratchFile('a.pcap', new Flow().client(gets).capture);
  const { status, stdout } = gridtap(['decode', path, '-Y', 'limit && request == 1'], { heapMb: 128 });
  expect([status, stdout]).toEqual([0, expect.stringContaining('--limit open-requests')]);
});

test('a report keeps only the beginning of long keys, names and errors', () => {
  const flow = igniteFlow();
  for (let id = 1; id <= 40; id++) {
    const long = `${String.fromCharCode(64 + id)}${'x'.repeat(2e6)}`;
    flow.client(ignite.put(id, long, ignite.int(1))).server(ignite.error(id, long));
  }
  const { status, stdout } = gridtap(
    ['stats', scratchFile('a.pcap', flow.capture), '--top', '50', '--format', 'json'],
    { heapMb: 100 },
  );
  expect([status, JSON.parse(stdout).slowest[0].key]).toEqual([0, expect.stringMatching(/^.x{4095}…$/)]);
});

test('Parquet of many huge keys that are not ASCII', () => {
  const flow = igniteFlow();
  for (let id = 1; id <= 19; id++) flow.client(ignite.get(id, `${id}${'é'.repeat(4e6)}`)).server(ignite.reply(id, 101));
  const args = [
    'decode',
    scratchFile('a.pcap', flow.capture),
    '--format',
    'parquet',
    '--output',
    scratchFile('a.parquet'),
  ];
  expect(gridtap(args, { heapMb: 256 })).toMatchObject({ status: 0, stderr: expect.stringContaining('40 messages') });
});
