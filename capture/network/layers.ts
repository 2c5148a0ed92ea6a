import type { Packet } from '../container/container.ts';
import { i32, u8, u16 } from './bytes.ts';
import { PacketCensus } from './census.ts';
import { Datagram } from './datagram.ts';
import { FragmentTable } from './fragments.ts';
import { ETHER, Links } from './links.ts';
import { nameIpTunnel, nameUdpTunnel } from './unsupported.ts';

const ERSPAN = { second: 0x88be, third: 0x22eb } as const;
const IP = {
  icmp: 1,
  ipv4: 4,
  tcp: 6,
  udp: 17,
  ipv6: 41,
  fragment: 44,
  gre: 47,
  authentication: 51,
  icmp6: 58,
  mpls: 137,
} as const;
/** Hop-by-hop options, routing, destination options, mobility. */
const IPV6_EXTENSIONS: readonly number[] = [0, 43, 60, 135];
const VXLAN_PORTS: readonly number[] = [4789, 8472];
const ICMP = { unreachable: 3, fragmentationNeeded: 4, unreachable6: 1, headerSize: 8, quotedOfTcp: 8 } as const;
const PORT = { gre: 4754, geneve: 6081, mpls: 6635 } as const;

/** Peels link layers, tunnels and IP off packets, down to TCP. */
export class Layers {
  readonly census = new PacketCensus();
  private readonly fragments = new FragmentTable();
  private readonly datagram = new Datagram();
  private readonly links = new Links(this.datagram, this.census, (at) => this.ip(at));

  constructor(
    private readonly onTcp: (datagram: Datagram) => void,
    private readonly onFragment?: (key: string, isLast: boolean) => void,
  ) {}

  read({ at, linkType, bytes, start, end, wireLength, comments }: Packet): void {
    const { datagram, census } = this;
    census.packets++;
    datagram.at = at;
    datagram.comments = comments;
    datagram.isReturned = false;
    datagram.moveTo(bytes);
    datagram.end = end;
    datagram.wireEnd = Math.max(end, start + wireLength);
    datagram.snapLength = end - start;
    this.links.read(linkType, start);
  }

  private ip(at: number): void {
    if (!this.links.enters(at, 20)) return;
    const version = this.datagram.view.getUint8(at) >> 4;
    if (version === 4) this.ipv4(at);
    else if (version !== 6) this.census.unreadable++;
    else if (this.links.has(at, 40)) this.ipv6(at);
  }

  private ipv4(at: number): void {
    const { datagram } = this;
    const { view } = datagram;
    const headerSize = (view.getUint8(at) & 0x0f) * 4;
    const totalLength = view.getUint16(at + 2);
    const fragmentation = view.getUint16(at + 6) & 0x3fff;
    const protocol = view.getUint8(at + 9);
    datagram.ipId = view.getUint16(at + 4);
    datagram.ttl = view.getUint8(at + 8);
    this.enterIp(at + 12, 4, totalLength === 0 ? undefined : at + totalLength);
    if (!this.links.has(at, headerSize < 20 ? Infinity : headerSize)) return;
    const payload = at + headerSize;
    if (fragmentation !== 0)
      this.fragment(protocol, datagram.ipId, (fragmentation & 0x1fff) * 8, fragmentation < 0x2000, payload);
    else if (protocol === IP.tcp) this.tcp(payload);
    else this.byProtocol(protocol, payload);
  }

  private ipv6(at: number): void {
    const payloadLength = u16(this.datagram.bytes, at + 4);
    this.datagram.ipId = 0;
    this.datagram.ttl = u8(this.datagram.bytes, at + 7);
    this.enterIp(at + 8, 16, payloadLength === 0 ? undefined : at + 40 + payloadLength);
    this.byProtocol(u8(this.datagram.bytes, at + 6), at + 40);
  }

  /** IP's length cuts off Ethernet's padding. Segmentation offload leaves it 0, and then the frame's length holds. */
  private enterIp(sourceOffset: number, addressSize: number, end: number | undefined): void {
    const { datagram } = this;
    datagram.addresses = datagram.view;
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
      if (!this.links.has(at, 8)) return;
      const size = protocol === IP.authentication ? (u8(bytes, at + 1) + 2) * 4 : (u8(bytes, at + 1) + 1) * 8;
      protocol = u8(bytes, at);
      at += size;
    }
    if (protocol === IP.tcp) this.tcp(at);
    else if (protocol === IP.udp) this.udp(at);
    else if (protocol === IP.gre) this.gre(at);
    else if (protocol === IP.ipv4 || protocol === IP.ipv6) this.ip(at);
    else if (protocol === IP.icmp || protocol === IP.icmp6) this.icmp(protocol === IP.icmp6, at);
    else if (protocol === IP.mpls) this.links.mpls(at);
    else if (protocol !== IP.fragment) this.links.skip(nameIpTunnel(protocol));
    else if (this.links.has(at, 8)) {
      const position = u16(bytes, at + 2);
      this.fragment(u8(bytes, at), i32(bytes, at + 4), position & 0xfff8, (position & 1) === 0, at + 8);
    }
  }

  private fragment(protocol: number, id: number, offset: number, last: boolean, at: number): void {
    const { datagram } = this;
    if (!this.links.enters(at, datagram.wireEnd - at)) return;
    const key = `${datagram.addressBytes.toString('hex')} ${protocol} ${id}`;
    const whole = this.fragments.add(key, { offset, last, bytes: datagram.bytes.subarray(at, datagram.end) });
    this.onFragment?.(key, whole !== undefined);
    if (!whole) return;
    datagram.moveTo(whole);
    datagram.end = datagram.wireEnd = whole.length;
    this.byProtocol(protocol, 0);
  }

  private udp(at: number): void {
    const { bytes, end } = this.datagram;
    const tunnel = at + 8;
    const port = tunnel + 8 <= end ? u16(bytes, at + 2) : undefined;
    if (port === undefined) this.census.udp++;
    else if (port === PORT.geneve)
      this.links.byEtherType(u16(bytes, tunnel + 2), tunnel + 8 + (u8(bytes, tunnel) & 0x3f) * 4);
    else if (VXLAN_PORTS.includes(port) || this.looksLikeVxlan(tunnel)) this.links.ethernet(tunnel + 8);
    else if (port === PORT.mpls) this.links.mpls(tunnel);
    else if (port === PORT.gre) this.gre(tunnel);
    else {
      this.census.udp++;
      this.links.skip(nameUdpTunnel(bytes, at));
    }
  }

  private looksLikeVxlan(at: number): boolean {
    const { bytes, end } = this.datagram;
    if (at + 22 > end || i32(bytes, at) !== 0x08000000 || u8(bytes, at + 7) !== 0) return false;
    return u16(bytes, at + 20) === ETHER.ipv4 || u16(bytes, at + 20) === ETHER.ipv6;
  }

  private gre(at: number): void {
    if (!this.links.has(at, 4)) return;
    const { bytes } = this.datagram;
    const flags = u8(bytes, at);
    const hasSequence = (flags & 0x10) !== 0;
    const type = u16(bytes, at + 2);
    const payload = at + 4 + (flags & 0x80 ? 4 : 0) + (flags & 0x20 ? 4 : 0) + (hasSequence ? 4 : 0);
    if (type === ERSPAN.second) this.links.ethernet(payload + (hasSequence ? 8 : 0));
    else if (type !== ERSPAN.third) this.links.byEtherType(type, payload);
    else if (this.links.has(payload, 12)) this.links.ethernet(payload + (u8(bytes, payload + 11) & 1 ? 20 : 12));
  }

  private icmp(isVersion6: boolean, at: number): void {
    const { bytes, end } = this.datagram;
    const quote = at + ICMP.headerSize;
    if (quote + (isVersion6 ? 40 : 20) + ICMP.quotedOfTcp > end) return;
    const isUnreachable = isVersion6
      ? u8(bytes, at) === ICMP.unreachable6
      : u8(bytes, at) === ICMP.unreachable && u8(bytes, at + 1) !== ICMP.fragmentationNeeded;
    if (!isUnreachable || u8(bytes, quote + (isVersion6 ? 6 : 9)) !== IP.tcp) return;
    this.datagram.isReturned = true;
    this.ip(quote);
  }

  private tcp(at: number): void {
    const { datagram, census } = this;
    datagram.start = at;
    if (datagram.isReturned) {
      if (at + ICMP.quotedOfTcp <= datagram.end) this.onTcp(datagram);
      return;
    }
    if (!this.links.has(at, 20)) return;
    const headerSize = (datagram.view.getUint8(at + 12) >> 4) * 4;
    if (headerSize < 20 || at + headerSize > datagram.wireEnd) {
      census.unreadable++;
      return;
    }
    census.tcp++;
    this.onTcp(datagram);
  }
}
