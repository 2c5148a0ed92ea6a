import { lookup } from 'node:dns/promises';
import { networkInterfaces } from 'node:os';
import { unmapped } from '../network/address.ts';
import type { Endpoint } from '../stream.ts';
import type { Route } from './tap-settings.ts';

/** Whether a connection to `target`, an IP address or localhost, would come to a socket that is bound to `bound`. */
export function reaches(target: Endpoint, bound: Endpoint): boolean {
  if (target.port !== bound.port) return false;
  const plain = unmapped(target.address);
  const address = plain === '0.0.0.0' || plain === 'localhost' ? '127.0.0.1' : plain === '::' ? '::1' : plain;
  const hearsAll = bound.address === '::' || (bound.address === '0.0.0.0' && !address.includes(':'));
  return address === bound.address || (hearsAll && isLocal(address));
}

/** Asking takes a descriptor, which a busy tap may not have. Then the last answer serves. */
function ownAddresses(lastKnown: string[]): string[] {
  try {
    return Object.values(networkInterfaces()).flatMap((infos = []) => infos.map(({ address }) => address));
  } catch {
    return lastKnown;
  }
}

let own = ownAddresses([]);

function isLocal(address: string): boolean {
  own = ownAddresses(own);
  return address.startsWith('127.') || own.includes(address);
}

/** A route from which connections would go round and round. Each `listen` is the address that was bound. */
export async function findLoop(routes: readonly Route[]): Promise<Route | undefined> {
  const next = new Map<Route, Route | undefined>();
  for (const route of routes) {
    const { address, port } = route.to;
    const suspects = routes.filter(({ listen }) => listen.port === port);
    const found = suspects.length > 0 ? await lookup(address, { all: true }).catch(() => []) : [];
    next.set(
      route,
      suspects.find(({ listen }) => found.some((one) => reaches({ address: one.address, port }, listen))),
    );
  }
  const after = (route: Route | undefined, steps: number): Route | undefined =>
    route && steps > 0 ? after(next.get(route), steps - 1) : route;
  return routes.find((route) => after(route, routes.length));
}
