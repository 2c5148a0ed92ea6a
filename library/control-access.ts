import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { isIPv4 } from 'node:net';
import { unmapped } from '../capture/network/address.ts';

/** Who may use the tap's control. */
export interface Access {
  /** On loopback: the host that it was told to listen on. Elsewhere, clients may know it by any name. */
  readonly loopbackHost: string | undefined;
  readonly token: string | undefined;
}

/** An answer other than success. The message is its body. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: Readonly<Record<string, string | number>> = {},
  ) {
    super(message);
  }
}

export function isLoopback(address: string): boolean {
  const plain = unmapped(address);
  return address === '::1' || (isIPv4(plain) && plain.startsWith('127.'));
}

/** Throws a Refusal. */
export function checkAccess(headers: IncomingHttpHeaders, { loopbackHost, token }: Access): void {
  // A page's plain GET has no Origin, but the browser says that a site asked for it.
  if (headers.origin !== undefined || (headers['sec-fetch-site'] ?? 'none') !== 'none')
    throw new Refusal(403, 'requests from web pages are refused, and so is any with an Origin header');
  // A page can also point its own name at loopback.
  const host = (headers.host ?? '')
    .toLowerCase()
    .replace(/:\d+$/, '')
    .replace(/^\[(.*)\]$/, '$1');
  if (loopbackHost !== undefined && !isLoopback(host) && host !== 'localhost' && host !== loopbackHost.toLowerCase())
    throw new Refusal(403, 'the Host header must be localhost or a loopback address');
  const [, given = ''] = /^Bearer +(.*)$/i.exec(headers.authorization ?? '') ?? [];
  if (token !== undefined && !timingSafeEqual(digestOf(given), digestOf(token)))
    throw new Refusal(401, 'send the token as "Authorization: Bearer TOKEN"', { 'WWW-Authenticate': 'Bearer' });
}

/** Digests have one length, so the comparison does not tell the token's. */
function digestOf(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
