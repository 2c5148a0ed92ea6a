/** HAProxy's PROXY protocol, by which a load balancer tells a server who the client is. */

import { formatAddress, unmapped } from '../network/address.ts';
import { type Endpoint, formatEndpoint, type Preamble } from '../stream.ts';
import { mayBeginWith, type Step } from './step.ts';

const TEXT_SIGNATURE = Buffer.from('PROXY ');
const LONGEST_LINE = 107;
const LINE = /^PROXY (?:UNKNOWN.*|TCP[46] ([\da-f.:]+) ([\da-f.:]+) (\d{1,5}) (\d{1,5}))$/i;
const BINARY_SIGNATURE = Buffer.from('\r\n\r\n\0\r\nQUIT\n');
const BINARY = { command: 12, family: 13, length: 14, addresses: 16, proxied: 0x21 } as const;
const ADDRESS_SIZES: Readonly<Record<number, number>> = { 1: 4, 2: 16 };

export const proxyHeaderV1: Step = (bytes) => {
  if (!mayBeginWith(bytes, TEXT_SIGNATURE)) return 'no';
  const end = bytes.subarray(0, LONGEST_LINE).indexOf('\r\n');
  if (end < 0) return bytes.length < LONGEST_LINE ? 'more' : 'no';
  const match = LINE.exec(bytes.toString('latin1', 0, end));
  if (!match) return 'no';
  const [, source, destination = '', sourcePort, destinationPort] = match;
  const preamble = source
    ? forClient(
        1,
        { address: source, port: Number(sourcePort) },
        { address: destination, port: Number(destinationPort) },
      )
    : forNobody(1);
  return { size: end + 2, preamble };
};

export const proxyHeaderV2: Step = (bytes) => {
  if (!mayBeginWith(bytes, BINARY_SIGNATURE)) return 'no';
  if (bytes.length < BINARY.addresses) return 'more';
  const size = BINARY.addresses + bytes.readUInt16BE(BINARY.length);
  if (bytes.length < size) return 'more';
  const addressSize = ADDRESS_SIZES[bytes.readUInt8(BINARY.family) >> 4] ?? size;
  const ports = BINARY.addresses + 2 * addressSize;
  if (bytes[BINARY.command] !== BINARY.proxied || ports + 4 > size) return { size, preamble: forNobody(2) };
  const endpoint = (index: number): Endpoint => ({
    address: formatAddress(bytes.subarray(BINARY.addresses + index * addressSize).subarray(0, addressSize)),
    port: bytes.readUInt16BE(ports + 2 * index),
  });
  return { size, preamble: forClient(2, endpoint(0), endpoint(1)) };
};

function forClient(version: number, { address, port }: Endpoint, called: Endpoint): Preamble {
  // A proxy that listens on IPv6 too gives its IPv4 clients mapped addresses.
  const client = { address: unmapped(address), port };
  return {
    text: `PROXY protocol ${version}: the client is ${formatEndpoint(client)}, and called ${formatEndpoint(called)}`,
    client,
  };
}

function forNobody(version: number): Preamble {
  return { text: `PROXY protocol ${version}: no client address, as in a health check` };
}
