import dns from 'node:dns';
import { connect, type Socket } from 'node:net';
import { errorCode } from '../capture-error.ts';
import type { Endpoint } from '../stream.ts';
import { descriptorShortage } from './descriptors.ts';

/** How long an address has to itself before the next is tried as well (RFC 8305). */
const HEAD_START_MS = 250;
/** Look-ups run side by side, so one can lack a descriptor that is free again by the time it fails. */
const RESOLVER_DESCRIPTORS = 8;
/** These tell of this machine's network, and less of the server than any other failure. */
const NO_ROUTE = ['ENETUNREACH', 'EADDRNOTAVAIL', 'EAFNOSUPPORT', 'ENOTFOUND'];

/** A server, with other hosts at which it may be reached on the same port. */
export interface Destination extends Endpoint {
  readonly alternatives?: readonly string[];
}

/**
 * Connects to whichever address of a host answers first, and calls `done` once, unless the function that it returns
 * cancels it. Node's own `autoSelectFamily` gives an address up when it tries the next, and so misses a slow server.
 */
export function connectTcp(
  { address: host, port, alternatives = [] }: Destination,
  done: (outcome: { tcp: Socket } | { error: unknown }) => void,
): () => void {
  const attempts = new Set<Socket>();
  const errors: unknown[] = [];
  const found = new Set<string>();
  const untried: string[] = [];
  let lookups = 1 + alternatives.length;
  let timer: NodeJS.Timeout | undefined;
  let cancelled = false;
  const cancel = (): void => {
    cancelled = true;
    clearTimeout(timer);
    for (const tcp of attempts) tcp.destroy();
  };
  const tryNext = (): void => {
    clearTimeout(timer);
    timer = undefined;
    const address = untried.shift();
    if (address === undefined) {
      if (attempts.size > 0 || lookups > 0) return;
      done({ error: errors.find((error) => !NO_ROUTE.includes(errorCode(error) ?? '')) ?? errors[0] });
      return;
    }
    const tcp = connect({ host: address, port, allowHalfOpen: true, noDelay: true });
    attempts.add(tcp);
    // The listener stays, so that no later error of the socket is left without one.
    tcp.on('error', (error) => {
      if (cancelled || !attempts.delete(tcp)) return;
      errors.push(error);
      tryNext();
    });
    tcp.once('connect', () => {
      attempts.delete(tcp);
      cancel();
      done({ tcp });
    });
    if (untried.length > 0 || lookups > 0) timer = setTimeout(tryNext, HEAD_START_MS);
  };
  for (const name of [host, ...alternatives])
    dns.lookup(name, { all: true }, (error, addresses = []) => {
      if (cancelled) return;
      lookups--;
      // A resolver that can open nothing says that there is no such host.
      if (error) errors.push(descriptorShortage(RESOLVER_DESCRIPTORS) ?? error);
      for (const { address } of addresses) {
        if (!found.has(address)) untried.push(address);
        found.add(address);
      }
      if (timer === undefined) tryNext();
    });
  return cancel;
}
