import { expect, test } from 'vitest';
import { be16, be32, bytes, le32 } from '../support/bytes.ts';
import { decode } from '../support/decode.ts';
import { kvak } from '../support/messages.ts';
import { calls, captureOf, ethernet, Flow, ipv4, ipv6, pcap, START_SECONDS, tcp, udp } from '../support/packets.ts';
import { reportOn } from '../support/report.ts';

const VALUE = 'a value that is long enough to be cut into three fragments';
const { segments } = new Flow().client(kvak.get(1, 'a')).server(kvak.found(1, VALUE));
const v4 = (segment, side) => ipv4(segment, { side });
const v6 = (segment, side) => ipv6(segment, { side });
const outer = (protocol, payload) => ethernet(ipv4(bytes(payload), { protocol }));
const pktap = (link, frame) => bytes(le32(156), le32(1), le32(link), Buffer.alloc(144), frame);
const LAST_LABEL = be32(0x11140);

let datagrams = 0;
/** In reverse order, as some stacks send them. */
function fragments(segment, make) {
  const offsets = [...segment.keys()].filter((offset) => offset % 32 === 0);
  datagrams++;
  return offsets
    .map((offset) => make(segment.subarray(offset, offset + 32), offset, offset + 32 < segment.length))
    .reverse();
}

const OVER_IPV4 = {
  'Ethernet with padding': [1, (s, side) => bytes(ethernet(v4(s, side)), Buffer.alloc(9))],
  'stacked VLAN tags': [
    1,
    (s, side) => ethernet(bytes(be16(5), be16(0x8100), be16(6), be16(0x0800), v4(s, side)), 0x88a8),
  ],
  'Linux cooked v1': [113, (s, side) => bytes(Buffer.alloc(14), be16(0x0800), v4(s, side))],
  'Linux cooked v2': [276, (s, side) => bytes(be16(0x0800), Buffer.alloc(18), v4(s, side))],
  'BSD loopback': [0, (s, side) => bytes(le32(2), v4(s, side))],
  'OpenBSD loopback': [108, (s, side) => bytes(be32(2), v4(s, side))],
  'raw IP': [101, v4],
  'NFLOG of a little-endian host': [
    239,
    (s, side) => bytes(2, 0, 0, 0, 5, 0, 10, 0, 0, 0, 0, 0, 0, 0, 9, 0, v4(s, side)),
  ],
  'NFLOG of a big-endian host': [239, (s, side) => bytes(2, 0, 0, 0, 0, 5, 0, 10, 0, 0, 0, 0, 0, 0, 0, 9, v4(s, side))],
  PKTAP: [258, (s, side) => pktap(1, ethernet(v4(s, side)))],
  "PKTAP as Apple's tcpdump writes it, of loopback": [149, (s, side) => pktap(0, bytes(le32(2), v4(s, side)))],
  'two MPLS labels': [1, (s, side) => ethernet(bytes(be32(0x10040), LAST_LABEL, v4(s, side)), 0x8847)],
  'an MPLS pseudowire': [1, (s, side) => ethernet(bytes(LAST_LABEL, be32(0), ethernet(v4(s, side))), 0x8847)],
  'MPLS in UDP': [1, (s, side) => outer(17, udp(6635, bytes(LAST_LABEL, v4(s, side))))],
  PPPoE: [1, (s, side) => ethernet(bytes(0x11, 0, be16(1), be16(0), be16(0x21), v4(s, side)), 0x8864)],
  'PPP with a short protocol number': [9, (s, side) => bytes(0xff, 3, 0x21, v4(s, side))],
  'a total length of 0': [101, (s, side) => ipv4(s, { side, length: 0 })],
  VXLAN: [1, (s, side) => outer(17, udp(4789, bytes(8, 0, 0, 0, 0, 0, 1, 0, ethernet(v4(s, side)))))],
  "VXLAN on Linux's port": [1, (s, side) => outer(17, udp(8472, bytes(8, 0, 0, 0, 0, 0, 1, 0, ethernet(v4(s, side)))))],
  'Geneve with an option': [
    1,
    (s, side) => outer(17, udp(6081, bytes(2, 0, be16(0x6558), Buffer.alloc(12), ethernet(v4(s, side))))),
  ],
  'GRE with a key': [1, (s, side) => outer(47, [0x20, 0, be16(0x0800), be32(9), v4(s, side)])],
  'Ethernet in GRE': [1, (s, side) => outer(47, [0, 0, be16(0x6558), ethernet(v4(s, side))])],
  'IP in IP': [1, (s, side) => outer(4, v4(s, side))],
  fragments: [
    101,
    (s, side) =>
      fragments(s, (part, offset, more) =>
        ipv4(part, { side, id: datagrams, fragment: offset / 8 + (more ? 0x2000 : 0) }),
      ),
  ],
};

const OVER_IPV6 = {
  Ethernet: [1, (s, side) => ethernet(v6(s, side), 0x86dd)],
  'extension headers': [
    101,
    (s, side) => ipv6(bytes(60, 0, Buffer.alloc(6), 6, 1, Buffer.alloc(14), s), { side, protocol: 0 }),
  ],
  'a tunnel in IPv4': [1, (s, side) => outer(41, v6(s, side))],
  fragments: [
    101,
    (s, side) =>
      fragments(s, (part, offset, more) =>
        ipv6(bytes(6, 0, be16(offset + Number(more)), be32(datagrams), part), { side, protocol: 44 }),
      ),
  ],
};

test.each([
  ...Object.entries(OVER_IPV4).map(([name, how]) => ['IPv4', name, how, '10.0.0.1:40000', '10.0.0.2:3000']),
  ...Object.entries(OVER_IPV6).map(([name, how]) => ['IPv6', name, how, '[2001:db8::1]:40000', '[2001:db8::2]:3000']),
])('%s: %s', async (_version, _name, [link, wrap], src, dst) => {
  expect(await decode(captureOf(segments, { link, wrap }))).toMatchObject([
    { src, dst, key: 'a' },
    { src: dst, dst: src, value: VALUE, request: 1 },
  ]);
});

test.each([
  ['link type 127 (Wi-Fi with radiotap)', 127, Buffer.alloc(60)],
  ['link type 149', 149, Buffer.alloc(60)],
  ['EtherType 0x88e5 (MACsec)', 1, ethernet(Buffer.alloc(40), 0x88e5)],
  ['EtherType 0x1234', 1, outer(47, [0, 0, be16(0x1234), Buffer.alloc(40)])],
  ['tunnel IPsec ESP', 1, outer(50, Buffer.alloc(40))],
  ['tunnel GTP-U', 1, outer(17, udp(2152, Buffer.alloc(40)))],
  ['tunnel WireGuard', 1, outer(17, udp(50123, bytes(le32(4), Buffer.alloc(60))))],
])('what is not read is named and counted: %s', async (layer, link, frame) => {
  const { packetsNotRead } = await reportOn(
    pcap(
      [
        { frame, micros: 0 },
        { frame, micros: 1 },
      ],
      { link },
    ),
  );
  expect(packetsNotRead).toEqual([{ reason: `of the unsupported ${layer}`, packets: 2 }]);
});

test('ARP, ping and DNS hide no TCP', async () => {
  const frames = [ethernet(Buffer.alloc(28), 0x0806), outer(1, Buffer.alloc(20)), outer(17, udp(53, Buffer.alloc(40)))];
  expect((await reportOn(pcap(frames.map((frame) => ({ frame, micros: 0 }))))).packetsNotRead).toEqual([]);
});

test("NFLOG's own times replace those of its batches", async () => {
  const frames = calls({}, 1).segments.map((segment) => {
    const stamp = bytes(20, 0, 3, 0, be32(0), be32(START_SECONDS), be32(0), be32(segment.micros));
    return { frame: bytes(2, 0, 0, 0, stamp, 0, 0, 9, 0, v4(tcp(segment), segment.side)), micros: 1e6 };
  });
  expect((await decode(pcap(frames, { link: 239 })))[1].latencyUs).toBe(100);
});
