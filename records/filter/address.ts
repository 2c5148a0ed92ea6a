import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import { hostOf } from '../connection-info.ts';
import type { AddressDomain } from './members.ts';

export const HIGHEST_PORT = 65_535;
const MOST_REMEMBERED = 10_000;
const BITS = { ipv4: 32, ipv6: 128 } as const;
const PORT_ALONE = /^\*?:?(\d+)$/;
const WITH_PORT = /^(?:\[(.+)\]|([^:]+))(?::(\d+))?$/;
const EXAMPLES = {
  address: 'an address, a subnet or a port, such as 10.0.0.7, 10.0.0.7:5701, 10.0.0.0/8, [::1]:5701 or 5701',
  ipv4: 'an IPv4 address or subnet, such as 10.0.0.7 or 10.0.0.0/8; ipv6.addr takes IPv6, and tcp.port a port',
  ipv6: 'an IPv6 address or subnet, such as 2001:db8::7 or 2001:db8::/32; ip.addr takes IPv4, and tcp.port a port',
} as const;

/** A client may give a proxy a name for its server. Undefined if `text` is no name, with or without a port. */
export function hostNameTest(text: string): ((endpoint: string) => boolean) | undefined {
  const [, , name, port] = WITH_PORT.exec(text) ?? [];
  if (!name || /^[\d.*/]+$/.test(name)) return undefined;
  return (endpoint) => (port === undefined ? hostOf(endpoint) : endpoint).toLowerCase() === text.toLowerCase();
}

/** Tests endpoints (hosts, for `ipv4` and `ipv6`) against the address in `text`. Returns an error text if that is invalid. */
export function addressTest(text: string, domain: AddressDomain): ((value: string) => boolean) | string {
  const { BlockList, isIP } = process.getBuiltinModule('node:net');
  const familyOf = (host: string): keyof typeof BITS => (host.includes(':') ? 'ipv6' : 'ipv4');
  const refusal = `expected ${EXAMPLES[domain]}`;
  const [, bracketed, plain, behind] = WITH_PORT.exec(text) ?? [];
  const alone = PORT_ALONE.exec(text)?.[1];
  const port = alone ?? behind;
  if (port !== undefined && (domain !== 'address' || Number(port) > HIGHEST_PORT)) return refusal;
  const hasPort = (endpoint: string): boolean => port === undefined || endpoint.endsWith(`:${Number(port)}`);
  if (alone) return hasPort;

  const [, host = '', prefix] = /^(.*?)(?:\/(\d+))?$/.exec(bracketed ?? plain ?? text) ?? [];
  const family = familyOf(host);
  if (!isIP(host) || Number(prefix) > BITS[family] || (domain !== 'address' && domain !== family)) return refusal;
  const subnet = new BlockList();
  subnet.addSubnet(host, Number(prefix ?? BITS[family]), family);
  const answers = new BoundedMap<string, boolean>(MOST_REMEMBERED);
  return (value) => {
    const known = answers.get(value);
    if (known !== undefined) return known;
    const found = domain === 'address' ? hostOf(value) : value;
    const answer = hasPort(value) && familyOf(found) === family && subnet.check(found, family);
    answers.set(value, answer);
    return answer;
  };
}
