import type { Packet } from '../container/container.ts';
import type { Timestamp } from '../stream.ts';
import { i32, u8, u16 } from './bytes.ts';
import { FragmentTable } from './fragments.ts';

export const LINK = { null: 0, ethernet: 1, loop: 108, raw: 101, cooked: 113, cooked2: 276 } as const;
const RAW_IP_LINKS: readonly number[] = [LINK.raw, 12, 14, 228, 229];
const ETHER = { ipv4: 0x0800, ipv6: 0x86dd, bridged: 0x6558, erspan2: 0x88be, erspan3: 0x22eb } as const;
const VLAN_TAGS: readonly number[] = [0x8100, 0x88a8, 0x9100];
const IP = { ipv4: 4, tcp: 6, udp: 17, ipv6: 41, fragment: 44, gre: 47, authentication: 51 } as const;
/** Hop-by-hop options, routing, destination options, mobility. */
const IPV6_EXTENSIONS: readonly number[] = [0, 43, 60, 135];
const VXLAN_PORTS: readonly number[] = [4789, 8472];
const GENEVE_PORT = 6081;
const MOST_IP_LAYERS = 8;

/** Where a packet's TCP segment lies. One instance serves all packets, so it is valid only during the call. */
export class Datagram {
  at!: Timestamp;
  /** The buffer with the innermost IP header, in which the destination address follows the source address. */
  addresses!: Buffer;
  sourceOffset = 0;
  addressSize = 0;
  bytes!: Buffer;
  start = 0;
  /** The end of what was captured, and the end on the wire. */
  end = 0;
  wireEnd = 0;
  /** How much of the packet the capture kept. */
  snapLength = 0;
}

/** What the packets were, to explain a capture in which nothing could be decoded. */
export class PacketCensus {
  packets = 0;
  tcp = 0;
  udp = 0;
  /** Cut off, or broken, before the TCP header's end. */
  unreadable = 0;
  readonly unknownLinks = new Map<number, number>();
}

/** Peels link layers, tunnels and IP off packets, down to TCP. */
export class Layers {
  readonly census = new PacketCensus();
  private readonly fragments = new FragmentTable();
  private readonly datagram = new Datagram();
  private ipLayers = 0;

  constructor(private readonly onTcp: (datagram: Datagram) => void) {}

  read({ at, linkType, bytes, start, end, wireLength }: Packet): void {
    const { datagram, census } = this;
    census.packets++;
    this.ipLayers = 0;
    datagram.at = at;
    datagram.bytes = bytes;
    datagram.end = end;
    datagram.wireEnd = Math.max(end, start + wireLength);
    datagram.snapLength = end - start;

    if (linkType === LINK.ethernet) this.ethernet(start);
    else if (linkType === LINK.cooked) this.cooked(start, 14, 16);
    else if (linkType === LINK.cooked2) this.cooked(start, 0, 20);
    // The address family's value and byte order vary by system; the IP version says the same.
    else if (linkType === LINK.null || linkType === LINK.loop) this.ip(start + 4);
    else if (RAW_IP_LINKS.includes(linkType)) this.ip(start);
    else census.unknownLinks.set(linkType, (census.unknownLinks.get(linkType) ?? 0) + 1);
  }

  private has(at: number, size: number): boolean {
    if (at + size <= this.datagram.end) return true;
    this.census.unreadable++;
    return false;
  }

  private ethernet(at: number): void {
    if (this.has(at, 14)) this.byEtherType(u16(this.datagram.bytes, at + 12), at + 14);
  }

  private cooked(at: number, typeOffset: number, headerSize: number): void {
    if (this.has(at, headerSize)) this.byEtherType(u16(this.datagram.bytes, at + typeOffset), at + headerSize);
  }

  private byEtherType(outerType: number, start: number): void {
    let type = outerType;
    let at = start;
    for (; type !== ETHER.ipv4 && VLAN_TAGS.includes(type) && this.has(at, 4); at += 4) {
      type = u16(this.datagram.bytes, at + 2);
    }
    if (type === ETHER.ipv4 || type === ETHER.ipv6) this.ip(at);
  }

  private ip(at: number): void {
    if (++this.ipLayers > MOST_IP_LAYERS || !this.has(at, 20)) return;
    const version = u8(this.datagram.bytes, at) >> 4;
    if (version === 4) this.ipv4(at);
    else if (version === 6 && this.has(at, 40)) this.ipv6(at);
  }

  private ipv4(at: number): void {
    const { bytes } = this.datagram;
    const headerSize = (u8(bytes, at) & 0x0f) * 4;
    const totalLength = u16(bytes, at + 2);
    const fragmentation = u16(bytes, at + 6) & 0x3fff;
    const protocol = u8(bytes, at + 9);
    this.enterIp(at + 12, 4, totalLength === 0 ? undefined : at + totalLength);
    if (headerSize < 20 || !this.has(at, headerSize)) return;
    if (fragmentation === 0) this.byProtocol(protocol, at + headerSize);
    else
      this.fragment(
        protocol,
        u16(bytes, at + 4),
        (fragmentation & 0x1fff) * 8,
        fragmentation < 0x2000,
        at + headerSize,
      );
  }

  private ipv6(at: number): void {
    const payloadLength = u16(this.datagram.bytes, at + 4);
    this.enterIp(at + 8, 16, payloadLength === 0 ? undefined : at + 40 + payloadLength);
    this.byProtocol(u8(this.datagram.bytes, at + 6), at + 40);
  }

  /** IP's length cuts off Ethernet's padding. Segmentation offload leaves it 0, and then the frame's length holds. */
  private enterIp(sourceOffset: number, addressSize: number, end: number | undefined): void {
    const { datagram } = this;
    datagram.addresses = datagram.bytes;
    datagram.sourceOffset = sourceOffset;
    datagram.addressSize = addressSize;
    if (end === undefined) return;
    datagram.wireEnd = end;
    datagram.end = Math.min(datagram.end, end);
  }

  private byProtocol(first: number, start: number): void {
    const { bytes } = this.datagram;
    let protocol = first;
    let at = start;
    while (protocol !== IP.tcp && (IPV6_EXTENSIONS.includes(protocol) || protocol === IP.authentication)) {
      if (!this.has(at, 8)) return;
      const size = protocol === IP.authentication ? (u8(bytes, at + 1) + 2) * 4 : (u8(bytes, at + 1) + 1) * 8;
      protocol = u8(bytes, at);
      at += size;
    }
    if (protocol === IP.tcp) this.tcp(at);
    else if (protocol === IP.udp) this.udp(at);
    else if (protocol === IP.gre) this.gre(at);
    else if (protocol === IP.ipv4 || protocol === IP.ipv6) this.ip(at);
    else if (protocol === IP.fragment && this.has(at, 8)) {
      const position = u16(bytes, at + 2);
      this.fragment(u8(bytes, at), i32(bytes, at + 4), position & 0xfff8, (position & 1) === 0, at + 8);
    }
  }

  private fragment(protocol: number, id: number, offset: number, last: boolean, at: number): void {
    const { datagram } = this;
    if (++this.ipLayers > MOST_IP_LAYERS || !this.has(at, datagram.wireEnd - at)) return;
    const { addresses, sourceOffset, addressSize } = datagram;
    const key = `${addresses.toString('hex', sourceOffset, sourceOffset + 2 * addressSize)} ${protocol} ${id}`;
    const whole = this.fragments.add(key, { offset, last, bytes: datagram.bytes.subarray(at, datagram.end) });
    if (!whole) return;
    datagram.bytes = whole;
    datagram.end = datagram.wireEnd = whole.length;
    this.byProtocol(protocol, 0);
  }

  private udp(at: number): void {
    const { bytes, end } = this.datagram;
    const tunnel = at + 8;
    const port = tunnel + 8 <= end ? u16(bytes, at + 2) : undefined;
    if (port === GENEVE_PORT) this.tunnelled(u16(bytes, tunnel + 2), tunnel + 8 + (u8(bytes, tunnel) & 0x3f) * 4);
    else if (port !== undefined && (VXLAN_PORTS.includes(port) || this.looksLikeVxlan(tunnel)))
      this.ethernet(tunnel + 8);
    else this.census.udp++;
  }

  private looksLikeVxlan(at: number): boolean {
    const { bytes, end } = this.datagram;
    if (at + 22 > end || i32(bytes, at) !== 0x08000000 || u8(bytes, at + 7) !== 0) return false;
    return u16(bytes, at + 20) === ETHER.ipv4 || u16(bytes, at + 20) === ETHER.ipv6;
  }

  private gre(at: number): void {
    if (!this.has(at, 4)) return;
    const { bytes } = this.datagram;
    const flags = u8(bytes, at);
    const hasSequence = (flags & 0x10) !== 0;
    const type = u16(bytes, at + 2);
    const payload = at + 4 + (flags & 0x80 ? 4 : 0) + (flags & 0x20 ? 4 : 0) + (hasSequence ? 4 : 0);
    if (type === ETHER.erspan2) this.ethernet(payload + (hasSequence ? 8 : 0));
    else if (type !== ETHER.erspan3) this.tunnelled(type, payload);
    else if (this.has(payload, 12)) this.ethernet(payload + (u8(bytes, payload + 11) & 1 ? 20 : 12));
  }

  private tunnelled(etherType: number, at: number): void {
    if (etherType === ETHER.bridged) this.ethernet(at);
    else this.byEtherType(etherType, at);
  }

  private tcp(at: number): void {
    if (!this.has(at, 20)) return;
    this.census.tcp++;
    this.datagram.start = at;
    this.onTcp(this.datagram);
  }
}
