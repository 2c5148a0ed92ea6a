/** SOCKS5 (RFC 1928), with no login or with a password (RFC 1929), which is not shown. */

import { formatAddress } from '../network/address.ts';
import { type Endpoint, formatEndpoint } from '../stream.ts';
import { mayBeginWith, type Said, type Step } from './step.ts';

const VERSION = 5;
const LOGIN_VERSION = 1;
const METHOD = { none: 0, password: 2, unacceptable: 0xff } as const;
const CONNECT = Buffer.from([VERSION, 1, 0]);
const ADDRESS = { type: 3, start: 4, ipv4: 1, name: 3, ipv6: 4 } as const;
const REFUSALS = [
  'general failure',
  'not allowed by its rules',
  'network unreachable',
  'host unreachable',
  'connection refused',
  'TTL expired',
  'command not supported',
  'address type not supported',
];

/** So few bytes could begin anything. They are a greeting only if the client then waits, or sends its request. */
export const socksGreeting: Step = (bytes, isAll) => {
  if (bytes[0] !== VERSION || bytes[1] === 0) return 'no';
  const size = 2 + (bytes[1] ?? 1);
  const methods = bytes.subarray(2, size);
  const rest = bytes.subarray(size);
  if (new Set(methods).size < methods.length || !mayBeginWith(rest, CONNECT)) return 'no';
  const isWhole = rest.length >= CONNECT.length || (isAll && bytes.length === size);
  return isWhole ? { size, next: request, answer: chosenMethod } : 'more';
};

const chosenMethod: Step = (bytes) => {
  const [version, method] = bytes;
  if (version !== VERSION) return 'no';
  if (method === undefined) return 'more';
  if (method === METHOD.none || method === METHOD.password) return { size: 2 };
  if (method === METHOD.unacceptable) return refusal(2, "none of the client's ways to log in is accepted");
  return { size: 2, preamble: { text: `SOCKS5 with the login method ${method}, which is not read` } };
};

const request: Step = (bytes) => {
  if (bytes[0] === LOGIN_VERSION) return login(bytes);
  if (!mayBeginWith(bytes, CONNECT)) return 'no';
  const address = readAddress(bytes);
  if (typeof address === 'string') return address;
  const { size, endpoint: server } = address;
  return { size, preamble: { text: `SOCKS5 to ${formatEndpoint(server)}`, server }, answer: reply };
};

/** A version, then the user's name and the password, each behind its length. */
function login(bytes: Buffer): Said | 'more' {
  const password = 2 + (bytes[1] ?? 0);
  const size = password + 1 + (bytes[password] ?? 0);
  if (bytes.length < size) return 'more';
  return { size, hasCredentials: size > password + 1, next: request, answer: loginStatus };
}

const loginStatus: Step = (bytes) => {
  if (bytes.length < 2) return 'more';
  return bytes[1] === 0 ? { size: 2 } : refusal(2, 'the login failed');
};

const reply: Step = (bytes) => {
  const address = bytes[0] === VERSION ? readAddress(bytes) : 'no';
  if (typeof address === 'string') return address;
  const code = bytes.readUInt8(1);
  return code === 0 ? { size: address.size } : refusal(address.size, REFUSALS[code - 1] ?? `reply ${code}`);
};

function readAddress(bytes: Buffer): { readonly size: number; readonly endpoint: Endpoint } | 'more' | 'no' {
  if (bytes.length <= ADDRESS.start) return 'more';
  const type = bytes[ADDRESS.type];
  if (type !== ADDRESS.ipv4 && type !== ADDRESS.name && type !== ADDRESS.ipv6) return 'no';
  const start = ADDRESS.start + Number(type === ADDRESS.name);
  const end = start + (type === ADDRESS.name ? bytes.readUInt8(ADDRESS.start) : type === ADDRESS.ipv4 ? 4 : 16);
  if (bytes.length < end + 2) return 'more';
  const raw = bytes.subarray(start, end);
  const address = type === ADDRESS.name ? raw.toString('latin1').replace(/[^!-~]/g, '?') : formatAddress(raw);
  return { size: end + 2, endpoint: { address, port: bytes.readUInt16BE(end) } };
}

function refusal(size: number, why: string): Said {
  return { size, preamble: { text: `the SOCKS5 proxy refused: ${why}`, isRefusal: true } };
}
