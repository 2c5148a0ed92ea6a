import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { PacketFile } from '../../capture/container/packet-file.ts';
import { bytes } from '../support/bytes.ts';
import { gridtap, scratchFile } from '../support/cli.ts';
import { pcap } from '../support/packets.ts';

async function read(file, chunkSize = file.length) {
  async function* chunks() {
    for (let at = 0; at < file.length; at += chunkSize) yield file.subarray(at, at + chunkSize);
  }
  const [packets, warnings] = [[], []];
  const reader = new PacketFile('a', chunks(), { warn: (text) => warnings.push(text), secrets() {} });
  while (!reader.ended) {
    const packet = reader.next();
    if (packet) packets.push(packet.bytes.toString('hex', packet.start, packet.end));
    else await reader.refill();
  }
  return { packets, warnings };
}

const text = (string) => Buffer.from(string);
const throughTerminal = (file) => Buffer.from(file.toString('latin1').replaceAll('\n', '\r\n'), 'latin1');
const BANNER = text('Willkommen, geprüfte Nutzer\n\x1b[1mLast login\x1b[0m\n\n');
const LISTENING = text('tcpdump: listening on eth0, link-type EN10MB (Ethernet)\n');
const COUNTS = text('^C\n12 packets captured\n0 packets dropped by kernel\n');
const TERMINAL = /passed through a terminal/;
const TEXT = /skipped text/;

const SPOILED = {
  'a banner in front': [(file) => bytes(BANNER, file), TEXT],
  'counts at the end': [(file) => bytes(file, COUNTS), TEXT],
  'a terminal': [throughTerminal, TERMINAL],
  'a banner and a terminal': [(file) => throughTerminal(bytes(BANNER, file)), TEXT, TERMINAL],
  'gzip, then a terminal': [(file) => throughTerminal(gzipSync(file)), TERMINAL],
  'a terminal, then gzip': [(file) => gzipSync(throughTerminal(file)), TERMINAL],
};

describe.each(['juno-basic.pcap', 'juno-tls.pcapng'])('%s', (name) => {
  const clean = readFileSync(`samples/${name}`);

  test.each(Object.entries(SPOILED))('is whole after %s', async (_how, [spoil, ...causes]) => {
    const { packets } = await read(clean);
    const warnings = causes.map((cause) => expect.stringMatching(cause));
    for (const chunkSize of [undefined, 1000, 7])
      expect(await read(spoil(clean), chunkSize)).toEqual({ packets, warnings });
  });
});

test('tcpdump -U says that it is listening after it has written the file header', async () => {
  const clean = readFileSync('samples/juno-basic.pcap');
  const spoiled = throughTerminal(bytes(clean.subarray(0, 24), LISTENING, clean.subarray(24), COUNTS));
  for (const chunkSize of [undefined, 5])
    expect((await read(spoiled, chunkSize)).packets).toEqual((await read(clean)).packets);
});

test.each([1, 2, 9])('%i packets with CRLF of their own are left alone, or restored', async (count) => {
  const frame = text('GET / HTTP/1.1\r\nHost: db\r\n\r\n');
  const clean = pcap(Array.from({ length: count }, (_, micros) => ({ frame, micros })));
  const packets = Array(count).fill(frame.toString('hex'));
  for (const chunkSize of [undefined, 3]) {
    expect(await read(clean, chunkSize)).toEqual({ packets, warnings: [] });
    expect(await read(throughTerminal(clean), chunkSize)).toEqual({
      packets,
      warnings: [expect.stringMatching(TERMINAL)],
    });
  }
});

test('a spoiled capture is not overwritten', async () => {
  const path = scratchFile('spoiled', bytes(BANNER, readFileSync('samples/juno-basic.pcap')));
  expect((await gridtap(['decode', 'samples/juno-basic.pcap', '-o', path])).stderr).toContain('it holds a capture');
});

test.each([
  ['samples/ignite-objects.pcapng', 'File: -\n', (file) => file.readUInt32LE(4)],
  ['samples/kvak-basic.pcap', 'Got 9\r', () => 24],
])("%s is whole with the recorder's short progress line in it", async (path, line, headerSize) => {
  const clean = readFileSync(path);
  const spoiled = bytes(clean.subarray(0, headerSize(clean)), line, clean.subarray(headerSize(clean)));
  expect((await read(throughTerminal(spoiled))).packets).toEqual((await read(clean)).packets);
});
