/** 4 or 16 bytes in their canonical text. */
export function formatAddress(bytes: Buffer): string {
  if (bytes.length === 4) return bytes.join('.');
  const address = bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:');
  const { SocketAddress } = process.getBuiltinModule('node:net');
  return new SocketAddress({ address, family: 'ipv6' }).address;
}

/** The 4 or 16 bytes of an address in text. */
export function parseAddress(text: string): Buffer {
  const dotted = /(\d+)\.(\d+)\.(\d+)\.(\d+)$/.exec(text);
  if (dotted) return Buffer.from(dotted.slice(1).map(Number));
  const [head = [], tail = []] = text
    .replace(/%.*/, '')
    .split('::')
    .map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return Buffer.from(groups.map((group) => group.padStart(4, '0')).join(''), 'hex');
}

/** A dual-stack socket writes IPv4 addresses as IPv6. This gives them their own form again. */
export function unmapped(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, '');
}
