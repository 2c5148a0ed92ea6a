import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { GridtapError } from '../../library/index.ts';
import { bytes } from '../support/bytes.ts';
import { damage, damaged, expectSound, index } from '../support/damage.ts';
import { decode } from '../support/decode.ts';
import { kvak } from '../support/messages.ts';
import { captureOf, ethernet, Flow, framesOf, ipv4, ipv6, pcap, udp } from '../support/packets.ts';
import { runs } from '../support/runs.ts';

const orOurError = (decoding) =>
  decoding.catch((error) => (error instanceof GridtapError ? [] : Promise.reject(error)));

test('containers', async () => {
  const files = ['kvak-basic.pcap', 'ignite-objects.pcapng'].map((name) =>
    readFileSync(`samples/${name}`).subarray(0, 1200),
  );
  const property = fc.asyncProperty(fc.constantFrom(...files, gzipSync(files[1])), damage, async (file, edits) =>
    expectSound(await orOurError(decode(damaged(file, edits), { ranges: true }))),
  );
  await fc.assert(property, runs(100));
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
  await fc.assert(property, runs(100));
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
  await fc.assert(property, runs(100));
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
    runs(40),
  );
});
