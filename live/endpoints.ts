import { isIP } from 'node:net';
import type { Endpoint } from '../capture/stream.ts';
import { SettingError } from '../dissectors/engine/settings.ts';

const ENDPOINT = /^(?:(?:\[([^\]\s]+)\]|([^:\s[\]/]*)):)?(\d{1,5})$/;

/** `HOST:PORT`, with an IPv6 address in brackets. */
export function parseEndpoint(what: string, text: string): Endpoint {
  return endpointIn(what, text);
}

/** A place to listen. It is on loopback unless it names a host, and port 0 will do. */
export function parseListener(what: string, text: string): Endpoint {
  return endpointIn(what, text, '127.0.0.1');
}

function endpointIn(what: string, text: string, defaultHost?: string): Endpoint {
  const [, bracketed, plain, digits] = ENDPOINT.exec(text) ?? [];
  const address = bracketed || plain || defaultHost;
  const port = Number(digits);
  if (address && port <= 0xffff && (port > 0 || defaultHost)) return { address, port };
  const form = defaultHost ? 'PORT or HOST:PORT' : 'HOST:PORT';
  throw new SettingError(`${what} takes ${form}, such as 127.0.0.1:5701 or [::1]:5701, not "${text}"`);
}

export function parseHost(what: string, text: string): string {
  const host = text.replace(/^\[(.*)\]$/, '$1');
  if (isIP(host) ? !/^[0.:]+$/.test(host) : /^[\w.-]+$/.test(host)) return host;
  throw new SettingError(`${what} takes a name or address that clients can reach, without a port, not "${text}"`);
}
