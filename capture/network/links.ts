import { i32, u8, u16 } from './bytes.ts';
import { countUnsupported, type PacketCensus } from './census.ts';
import type { Datagram } from './datagram.ts';
import { nameEtherType, nameLinkType, unsupportedLayer } from './unsupported.ts';

export const LINK = {
  null: 0,
  ethernet: 1,
  pppoe: 51,
  raw: 101,
  loop: 108,
  cooked: 113,
  nflog: 239,
  cooked2: 276,
} as const;
const RAW_IP_LINKS: readonly number[] = [LINK.raw, 12, 14, 228, 229];
const PPP_LINKS: readonly number[] = [9, 50];
/** Apple's own tcpdump writes 149, which is elsewhere a link type for private use. */
const PKTAP_LINKS: readonly number[] = [258, 149];
const SMALLEST_PKTAP_HEADER = 108;
const NFLOG = { timestamp: 3, timestampSize: 20, payload: 9 } as const;
const LONGEST_BATCH_SECONDS = 60;
export const ETHER = { ipv4: 0x0800, ipv6: 0x86dd, bridged: 0x6558, pppoe: 0x8864 } as const;
const VLAN_TAGS: readonly number[] = [0x8100, 0x88a8, 0x9100];
const MPLS_TYPES: readonly number[] = [0x8847, 0x8848];
const PPP = { ipv4: 0x21, ipv6: 0x57, mpls: 0x281, firstControl: 0x8000, addressAndControl: 0xff03 } as const;
const PPPOE_HEADER = 6;
const MOST_LAYERS = 16;

/** Peels the headers below IP off a packet, or off what a tunnel carries. */
export class Links {
  private layers = 0;

  constructor(
    private readonly datagram: Datagram,
    private readonly census: PacketCensus,
    private readonly ip: (at: number) => void,
  ) {}

  read(linkType: number, at: number): void {
    this.layers = 0;
    this.byLinkType(linkType, at);
  }

  /** Whether the packet has `size` bytes at `at`. If not, it is counted as unreadable. */
  has(at: number, size: number): boolean {
    if (at + size <= this.datagram.end) return true;
    this.census.unreadable++;
    return false;
  }

  /** Whether one more layer, with a header of `size` bytes, may be read. */
  enters(at: number, size: number): boolean {
    return this.has(at, ++this.layers > MOST_LAYERS ? Infinity : size);
  }

  ethernet(at: number): void {
    if (this.enters(at, 14)) this.byEtherType(this.datagram.view.getUint16(at + 12), at + 14);
  }

  byEtherType(outerType: number, start: number): void {
    let type = outerType;
    let at = start;
    for (; type !== ETHER.ipv4 && VLAN_TAGS.includes(type); at += 4) {
      if (!this.has(at, 4)) return;
      type = u16(this.datagram.bytes, at + 2);
    }
    if (type === ETHER.ipv4 || type === ETHER.ipv6) this.ip(at);
    else if (type === ETHER.bridged) this.ethernet(at);
    else if (MPLS_TYPES.includes(type)) this.mpls(at);
    else if (type === ETHER.pppoe) this.ppp(at + PPPOE_HEADER);
    else this.skip(nameEtherType(type));
  }

  /** MPLS does not say what it carries. The first four bits tell IP from a pseudowire's control word. */
  mpls(start: number): void {
    const { bytes } = this.datagram;
    let at = start;
    for (let isLastLabel = false; !isLastLabel; at += 4) {
      if (!this.has(at, 8)) return;
      isLastLabel = (u8(bytes, at + 2) & 1) === 1;
    }
    const version = u8(bytes, at) >> 4;
    if (version === 4 || version === 6) this.ip(at);
    else if (version === 0 && this.isEthernet(at + 4)) this.ethernet(at + 4);
    else if (this.isEthernet(at)) this.ethernet(at);
    else this.skip(unsupportedLayer('payload of', 'MPLS'));
  }

  skip(layer: string | undefined): void {
    if (layer) countUnsupported(this.census, layer);
  }

  private isEthernet(at: number): boolean {
    const type = at + 14 <= this.datagram.end ? u16(this.datagram.bytes, at + 12) : 0;
    return type === ETHER.ipv4 || type === ETHER.ipv6 || VLAN_TAGS.includes(type);
  }

  private byLinkType(linkType: number, at: number): void {
    if (linkType === LINK.ethernet) this.ethernet(at);
    else if (linkType === LINK.cooked) this.cooked(at, 14, 16);
    else if (linkType === LINK.cooked2) this.cooked(at, 0, 20);
    // The address family's value and byte order vary by system; the IP version says the same.
    else if (linkType === LINK.null || linkType === LINK.loop) this.ip(at + 4);
    else if (RAW_IP_LINKS.includes(linkType)) this.ip(at);
    else if (linkType === LINK.nflog) this.nflog(at);
    else if (PKTAP_LINKS.includes(linkType)) this.pktap(linkType, at);
    else if (PPP_LINKS.includes(linkType)) this.ppp(at);
    else if (linkType === LINK.pppoe) this.ppp(at + PPPOE_HEADER);
    else this.skip(nameLinkType(linkType));
  }

  private cooked(at: number, typeOffset: number, headerSize: number): void {
    if (this.has(at, headerSize)) this.byEtherType(u16(this.datagram.bytes, at + typeOffset), at + headerSize);
  }

  /** Attributes of length and type, in the byte order of the host that captured. Types are small, which shows it. */
  private nflog(start: number): void {
    const { bytes } = this.datagram;
    for (let at = start + 4; this.has(at, 4); ) {
      const isLittleEndian = u8(bytes, at + 2) > 0 && (u8(bytes, at + 3) & 0x3f) === 0;
      const length = isLittleEndian ? bytes.readUInt16LE(at) : u16(bytes, at);
      const type = u8(bytes, at + (isLittleEndian ? 2 : 3));
      if (type === NFLOG.timestamp && at + NFLOG.timestampSize <= this.datagram.end) this.useKernelTime(at + 4);
      if (type === NFLOG.payload) {
        this.ip(at + 4);
        return;
      }
      at += Math.max(4, (length + 3) & ~3);
    }
  }

  /** NFLOG hands packets over in batches, up to a second late, and the capture has the batch's time. */
  private useKernelTime(at: number): void {
    const { datagram } = this;
    const [seconds, micros] = [i32(datagram.bytes, at + 4) >>> 0, i32(datagram.bytes, at + 12) >>> 0];
    const isPlausible = micros < 1e6 && Math.abs(datagram.at.seconds - seconds) <= LONGEST_BATCH_SECONDS;
    if (isPlausible) datagram.at = { ...datagram.at, seconds, nanos: micros * 1000 };
  }

  /** The header's length, a record type and the link type of what follows, all little-endian. */
  private pktap(linkType: number, at: number): void {
    if (!this.enters(at, 12)) return;
    const { bytes } = this.datagram;
    const size = bytes.readUInt32LE(at);
    const holdsPacket = i32(bytes, at + 4) === 0x01000000;
    if (holdsPacket && size >= SMALLEST_PKTAP_HEADER) this.byLinkType(bytes.readUInt32LE(at + 8), at + size);
    else this.skip(nameLinkType(linkType));
  }

  private ppp(start: number): void {
    if (!this.enters(start, 4)) return;
    const { bytes } = this.datagram;
    const at = u16(bytes, start) === PPP.addressAndControl ? start + 2 : start;
    // A protocol number ends with an odd byte, so its leading zero may be left out.
    const size = u8(bytes, at) & 1 ? 1 : 2;
    const protocol = size === 1 ? u8(bytes, at) : u16(bytes, at);
    if (protocol === PPP.ipv4 || protocol === PPP.ipv6) this.ip(at + size);
    else if (protocol === PPP.mpls) this.mpls(at + size);
    else if (protocol < PPP.firstControl) this.skip(unsupportedLayer('PPP protocol', `0x${protocol.toString(16)}`));
  }
}
