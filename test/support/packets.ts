/** Builds captures without any of the code under test. */
import { be16, be32, be64, bytes, hex, le16, le32, padded } from './bytes.ts';
import { kvak } from './messages.ts';

export const FLAG = { fin: 1, syn: 2, rst: 4, psh: 8, ack: 16 };
export const START_SECONDS = 1_700_000_000;
const V4 = [hex('0a000001'), hex('0a000002')];
const V6 = [hex(`20010db8${'00'.repeat(11)}01`), hex(`20010db8${'00'.repeat(11)}02`)];

export function tcp({ ports, seq, ack, flags, window = 65535, stamp, payload = [] }) {
  const options = stamp ? [1, 1, 8, 10, be32(stamp), be32(0)] : [];
  return bytes(
    ports.map(be16),
    be32(seq),
    be32(ack),
    stamp ? 0x80 : 0x50,
    flags,
    be16(window),
    be32(0),
    options,
    payload,
  );
}

export const ipv4 = (
  payload,
  { side = 0, protocol = 6, length = 20 + payload.length, id = 0, fragment = 0, hosts = V4 } = {},
) => bytes(0x45, 0, be16(length), be16(id), be16(fragment), 64, protocol, 0, 0, hosts[side], hosts[1 - side], payload);

export const ipv6 = (payload, { side = 0, protocol = 6 } = {}) =>
  bytes(0x60, 0, 0, 0, be16(payload.length), protocol, 64, V6[side], V6[1 - side], payload);

export const ethernet = (payload, type = 0x0800) => bytes(Buffer.alloc(12, 2), be16(type), payload);
export const udp = (port, payload) => bytes(be16(50000), be16(port), be16(8 + payload.length), 0, 0, payload);

/** One TCP connection. Each call adds segments, which a test may then drop, repeat or reorder. */
export class Flow {
  segments = [];

  constructor({ port = 3000, clientPort = 40000, seq = [1000, 5000], micros = 0, syn = true } = {}) {
    Object.assign(this, { ports: [clientPort, port], seq: [...seq], micros });
    if (syn) this.add(0, FLAG.syn).add(1, FLAG.syn | FLAG.ack);
  }

  add(side, flags, payload = Buffer.alloc(0)) {
    const { seq, ports } = this;
    this.micros += 100;
    const ack = flags & FLAG.ack ? seq[1 - side] : 0;
    this.segments.push({
      side,
      flags,
      payload,
      micros: this.micros,
      seq: seq[side],
      ack,
      ports: side ? ports.toReversed() : ports,
    });
    seq[side] += payload.length + (flags & (FLAG.syn | FLAG.fin) ? 1 : 0);
    return this;
  }

  send(side, ...parts) {
    const all = bytes(parts);
    for (let at = 0; at < all.length; at += 60_000) this.add(side, FLAG.psh | FLAG.ack, all.subarray(at, at + 60_000));
    return this;
  }

  client = (...parts) => this.send(0, parts);
  server = (...parts) => this.send(1, parts);
  reset = (side) => this.add(side, FLAG.rst | FLAG.ack);
  close = (side = 0) => this.add(side, FLAG.fin | FLAG.ack).add(1 - side, FLAG.fin | FLAG.ack);

  wait(micros) {
    this.micros += micros;
    return this;
  }

  get capture() {
    return captureOf(this.segments);
  }
}

const overEthernet = (segment, side, hosts) => ethernet(ipv4(segment, { side, hosts }));

/** `wrap` gives one frame or several for the bytes of a TCP segment. */
export function framesOf(segments, wrap = overEthernet) {
  return segments.flatMap((segment) =>
    [wrap(tcp(segment), segment.side, segment.hosts)].flat().map((frame) => ({ frame, micros: segment.micros })),
  );
}

export const captureOf = (segments, options = {}) => pcap(framesOf(segments, options.wrap), options);
export const merged = (...flows) =>
  captureOf(flows.flatMap(({ segments }) => segments).sort((a, b) => a.micros - b.micros));

/** The packets of a little-endian pcap file, each with its header. */
export function packetsOf(file) {
  const packets = [];
  for (let at = 24; at < file.length; at += packets.at(-1).length)
    packets.push(file.subarray(at, at + 16 + file.readUInt32LE(at + 8)));
  return packets;
}

export function pcap(frames, { link = 1, bigEndian = false, nanos = false, snap = 262144 } = {}) {
  const [u16, u32] = bigEndian ? [be16, be32] : [le16, le32];
  const packets = frames.map(({ frame, micros }) =>
    bytes(
      [
        START_SECONDS + Math.floor(micros / 1e6),
        (micros % 1e6) * (nanos ? 1000 : 1),
        Math.min(snap, frame.length),
        frame.length,
      ].map(u32),
      frame.subarray(0, snap),
    ),
  );
  return Buffer.concat([
    bytes(u32(nanos ? 0xa1b23c4d : 0xa1b2c3d4), u16(2), u16(4), [0, 0, snap, link].map(u32)),
    ...packets,
  ]);
}

/** The blocks of pcapng in one byte order. */
export function pcapngBlocks(bigEndian = false) {
  const [u16, u32] = bigEndian ? [be16, be32] : [le16, le32];
  const block = (type, ...body) => {
    const content = padded(bytes(body), 4);
    return bytes(u32(type), u32(12 + content.length), content, u32(12 + content.length));
  };
  return {
    block,
    section: () => block(0x0a0d0d0a, u32(0x1a2b3c4d), u16(1), u16(0), be64(-1)),
    describe: (link, resolution) =>
      block(
        1,
        u16(link),
        u16(0),
        u32(0),
        resolution === undefined ? [] : [u16(9), u16(1), resolution, 0, 0, 0, u32(0)],
      ),
    packet: (frame, ticks, index = 0) =>
      block(6, [index, BigInt(ticks) >> 32n, ticks, frame.length, frame.length].map(u32), frame),
    simple: (frame) => block(3, u32(frame.length), frame),
    secrets: (text) => block(10, u32(0x544c534b), u32(text.length), text),
  };
}

/** A connection with some KVAK gets and their replies. */
export function calls(options, count = 3) {
  const flow = new Flow(options);
  for (let id = 1; id <= count; id++) flow.client(kvak.get(id, `key${id}`)).server(kvak.found(id, `value${id}`));
  return flow;
}
