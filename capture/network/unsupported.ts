/** Names for the layers that may carry TCP and are not read. The numbers are those of tcpdump.org, IEEE and IANA. */

import { i32, u16 } from './bytes.ts';

const LINK_TYPES: Readonly<Record<number, string>> = {
  104: 'Cisco HDLC',
  105: 'Wi-Fi',
  117: 'pflog',
  127: 'Wi-Fi with radiotap',
  178: 'Juniper Ethernet',
  192: 'PPI',
  197: 'ERF',
  226: 'Solaris ipnet',
  242: 'IP over InfiniBand',
  252: "Wireshark's exported PDUs",
  253: 'netlink',
  271: 'vsock',
  290: 'Windows ETW',
};

const ETHER_TYPES = new Map([
  [0x22f3, 'TRILL'],
  [0x880b, 'PPTP'],
  [0x88e5, 'MACsec'],
  [0x88e7, 'provider backbone bridging'],
  [0x8903, 'FabricPath'],
  [0x8909, 'Cisco metadata'],
  [0x8926, 'VN-Tag'],
  [0x894f, 'network service header'],
]);

/** ARP, RARP, wake-on-LAN, flow control, LACP, PPPoE discovery, 802.1X, LLDP, PTP, CFM and loop tests carry no TCP. */
const CONTROL_ETHER_TYPES: readonly number[] = [
  0x0806, 0x8035, 0x0842, 0x8808, 0x8809, 0x8863, 0x888e, 0x88cc, 0x88f7, 0x8902, 0x9000,
];
/** A lower number is the length of an 802.2 frame, such as those of the spanning tree. */
const FIRST_ETHER_TYPE = 0x0600;

const IP_TUNNELS: Readonly<Record<number, string>> = { 50: 'IPsec ESP', 97: 'EtherIP', 108: 'IPComp', 115: 'L2TP' };

const UDP_TUNNELS: Readonly<Record<number, string>> = {
  1194: 'OpenVPN',
  1701: 'L2TP',
  2152: 'GTP-U',
  3544: 'Teredo',
  4341: 'LISP',
  4500: 'IPsec ESP in UDP',
  4790: 'VXLAN-GPE',
  5247: 'CAPWAP',
  6080: 'GUE',
};
const WIREGUARD_DATA = 0x04000000;
const SMALLEST_WIREGUARD_DATA = 32;

export function unsupportedLayer(kind: string, number: number | string, name?: string): string {
  return `of the unsupported ${kind} ${number}${name ? ` (${name})` : ''}`;
}

export function nameLinkType(type: number): string {
  return unsupportedLayer('link type', type, LINK_TYPES[type]);
}

/** Undefined for what cannot carry TCP. */
export function nameEtherType(type: number): string | undefined {
  if (type < FIRST_ETHER_TYPE || CONTROL_ETHER_TYPES.includes(type)) return undefined;
  return unsupportedLayer('EtherType', `0x${type.toString(16).padStart(4, '0')}`, ETHER_TYPES.get(type));
}

export function nameIpTunnel(protocol: number): string | undefined {
  const name = IP_TUNNELS[protocol];
  return name && unsupportedLayer('tunnel', name);
}

/** `at` is the UDP header. WireGuard has no port of its own, so its header tells. */
export function nameUdpTunnel(bytes: Buffer, at: number): string | undefined {
  const isWireGuard = u16(bytes, at + 4) - 8 >= SMALLEST_WIREGUARD_DATA && i32(bytes, at + 8) === WIREGUARD_DATA;
  const name = isWireGuard ? 'WireGuard' : (UDP_TUNNELS[u16(bytes, at + 2)] ?? UDP_TUNNELS[u16(bytes, at)]);
  return name && unsupportedLayer('tunnel', name);
}
