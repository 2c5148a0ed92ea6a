import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import pcapParser from 'pcap-parser';
import { describe, expect, test } from 'vitest';
import { readPackets } from '../../capture/container/read-packets.ts';
import { DropCount } from '../../capture/input/drop-count.ts';
import { fileInput } from '../../capture/input/input.ts';
import { be16, be64, bytes, hex, le16, le64, noise } from '../support/bytes.ts';
import { scratchFile } from '../support/cli.ts';
import { all, decode, gist, SAMPLES } from '../support/decode.ts';
import { kvak } from '../support/messages.ts';
import { Flow, framesOf, ipv4, pcap, pcapngBlocks, START_SECONDS } from '../support/packets.ts';

const flow = new Flow()
  .client(kvak.get(1, 'a'))
  .server(kvak.found(1, 'x'))
  .client(kvak.get(2, 'b'))
  .server(kvak.missing(2));
const frames = framesOf(flow.segments);
const expected = (await decode(flow.capture)).map(gist);
const ticks = ({ micros }) => BigInt(START_SECONDS) * 1_000_000n + BigInt(micros);

async function withWarnings(capture) {
  const warnings = [];
  return { records: await decode(capture, { onWarning: (text) => warnings.push(text) }), warnings };
}

describe.each([false, true])('big-endian: %s', (bigEndian) => {
  const ng = pcapngBlocks(bigEndian);

  test.each([
    [0, []],
    [6530, [expect.stringContaining('6530 packets were dropped')]],
  ])('statistics that count %i dropped packets', async (dropped, warnings) => {
    const [u16, u64] = bigEndian ? [be16, be64] : [le16, le64];
    const statistics = ng.block(5, Buffer.alloc(12), u16(5), u16(8), u64(dropped));
    const packets = frames.map((it) => ng.packet(it.frame, ticks(it)));
    expect(await withWarnings(bytes(ng.section(), ng.describe(1), packets, statistics))).toMatchObject({ warnings });
  });

  test.each([
    [false, '2023-11-14T22:13:20.000300Z'],
    [true, '2023-11-14T22:13:20.000300000Z'],
  ])('pcap, nanoseconds: %s', async (nanos, time) => {
    const records = await decode(pcap(frames, { bigEndian, nanos }));
    expect(records.map(({ status }) => status)).toEqual([undefined, 'ok', undefined, 'miss']);
    expect(records[0]).toMatchObject({ time, packet: 3, key: 'a' });
    expect(records[1].latencyUs).toBe(100);
  });

  test('pcapng with unknown blocks, two interfaces, and a second section in the other byte order', async () => {
    const other = pcapngBlocks(!bigEndian);
    const raw = framesOf(flow.segments, (segment, side) => ipv4(segment, { side }));
    const capture = bytes(
      [ng.section(), ng.describe(1), ng.block(0x777, noise(9)), ng.describe(101, 9)],
      frames.slice(0, 3).map((it) => ng.packet(it.frame, ticks(it))),
      ng.packet(raw[3].frame, ticks(raw[3]) * 1000n + 7n, 1),
      [other.section(), other.describe(101), raw.slice(4).map((it) => other.packet(it.frame, ticks(it)))],
    );
    const records = await decode(capture);
    expect(records.map(gist)).toEqual(expected);
    expect(records[1]).toMatchObject({ time: '2023-11-14T22:13:20.000400007Z', latencyUs: 100.007 });
  });

  test('simple packet blocks have no time, and so no latency', async () => {
    const records = await decode(
      bytes(
        ng.section(),
        ng.describe(1),
        frames.map(({ frame }) => ng.simple(frame)),
      ),
    );
    expect(records.map(gist)).toEqual(expected);
    expect([records[1].time, records[1].latencyUs]).toEqual([undefined, undefined]);
  });

  test('a time resolution that is a power of two', async () => {
    const packets = frames.map(({ frame }) => ng.packet(frame, START_SECONDS * 256 + 50));
    const [first] = await decode(bytes(ng.section(), ng.describe(1, 0x88), packets));
    expect(first.time).toBe('2023-11-14T22:13:20.195312500Z');
  });
});

test('gzip is known by its magic, and may have several members', async () => {
  const twoMembers = bytes(gzipSync(flow.capture.subarray(0, 200)), gzipSync(flow.capture.subarray(200)));
  expect((await decode(scratchFile('plain.pcap', twoMembers))).map(gist)).toEqual(expected);
});

test('a stream may arrive a byte at a time', async () => {
  async function* trickle() {
    for (const byte of gzipSync(flow.capture)) yield Buffer.of(byte);
  }
  expect((await decode(trickle())).map(gist)).toEqual(expected);
});

test('several files are one capture, in time order whatever their names', async () => {
  const files = [frames.slice(5), frames.slice(0, 3), frames.slice(3, 5)].map((part, i) =>
    scratchFile(`${i}.pcap`, pcap(part)),
  );
  const records = await decode(files);
  expect(records.map(gist)).toEqual(expected);
  expect(records.map(({ packet }) => packet)).toEqual([3, 4, 5, 6]);
});

test.each([
  ['cut short after packet 5', flow.capture.subarray(0, -3), 3],
  ['gzip stream is cut short', gzipSync(flow.capture).subarray(0, -4), 4],
  ['damaged after packet 6', bytes(flow.capture, Buffer.alloc(64)), 4],
  ['damaged after packet 6', bytes(flow.capture, Buffer.alloc(64, 0xff)), 4],
])('a file that is %s gives its whole packets and a warning', async (warning, capture, whole) => {
  const { records, warnings } = await withWarnings(capture);
  expect(records.slice(0, whole).map(gist)).toEqual(expected.slice(0, whole));
  expect(warnings.join()).toContain(warning);
});

test.each([
  ['28b52ffd', 'zstd -dc'],
  ['fd377a585a00', 'xz -dc'],
  ['425a6839', 'bzip2 -dc'],
  ['736e6f6f70000000', 'editcap'],
  ['12345678', 'decodeStream'],
])('a file that begins with %s is refused with the advice %s', async (magic, advice) => {
  await expect(decode(bytes(hex(magic), noise(40)))).rejects.toThrow(advice);
});

test.each(SAMPLES.filter((path) => readFileSync(path).readUInt32LE() === 0xa1b2c3d4))(
  'pcap-parser reads the same packets from %s',
  async (path) => {
    const [ours, theirs] = [[], []];
    const packet = ({ at, bytes: buffer, start, end, wireLength }) =>
      ours.push([at.seconds, at.nanos / 1000, wireLength, buffer.toString('hex', start, end)]);
    await all(readPackets([fileInput(path)], { packet, progress() {} }));
    await new Promise((done) =>
      pcapParser
        .parse(path)
        .on('packet', ({ header, data }) =>
          theirs.push([
            header.timestampSeconds,
            header.timestampMicroseconds,
            header.originalLength,
            data.toString('hex'),
          ]),
        )
        .on('end', done),
    );
    expect(theirs.length).toBeGreaterThan(5);
    expect(ours).toEqual(theirs);
  },
);

test.each([
  ['12 packets captured\n7 packets dropped by kernel\n', 7],
  [
    "Packets received/dropped on interface 'Loopback: lo': 492/6530 (pcap:6530/dumpcap:0/flushed:0/ps_ifdrop:0) (7.0%)",
    6530,
  ],
  ["Packets received/dropped on interface 'eth0': 492/0 (pcap:0/dumpcap:0/flushed:0/ps_ifdrop:0) (100.0%)", 0],
])('the dropped packets in %j', (said, count) => {
  const drops = new DropCount();
  for (const letter of `${said}\n`) drops.hear(letter);
  expect(drops.packets).toBe(count);
});
