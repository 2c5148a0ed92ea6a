import { beginsWith, type Signature } from './engine/protocol.ts';

const HTTP_METHODS = ['GET', 'POST', 'PUT', 'DELETE', 'HEAD', 'OPTIONS', 'PATCH', 'CONNECT'];
const MEMCACHE_COMMANDS = 'get gets set add replace append prepend touch incr decr delete'.split(' ');

function isTlsRecord(head: Buffer): boolean | undefined {
  const [type = 0, major = 3, minor = 1] = head;
  if (type < 0x14 || type > 0x17 || major !== 3 || minor > 4) return false;
  if (head.length < 5) return undefined;
  const length = head.readUInt16BE(3);
  return minor > 0 && length > 0 && length <= 2 ** 14 + 2048;
}

/** Common neighbours of our protocols. */
export const FOREIGN_SIGNATURES: readonly Signature[] = [
  { protocol: 'tls', description: 'TLS', matches: isTlsRecord },
  {
    protocol: 'http',
    description: 'HTTP',
    matches: beginsWith(...HTTP_METHODS.map((method) => `${method} `), 'HTTP/1.', 'PRI * HTTP/2.0'),
  },
  { protocol: 'ssh', description: 'SSH', matches: beginsWith('SSH-2.0', 'SSH-1.') },
  {
    protocol: 'memcache-text',
    description: "memcache's text protocol",
    matches: beginsWith(...MEMCACHE_COMMANDS.map((command) => `${command} `), 'stats\r', 'version\r', 'quit\r'),
  },
];
