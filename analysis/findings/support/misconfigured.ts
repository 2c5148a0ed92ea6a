import type { Subject } from '../../episode.ts';
import type { Evidence } from './evidence.ts';

/** Where two ends do not agree: a client that is alone with it, or else the server that all of them fail at. */
export function misconfiguredEnd({ onlyClient, onlyServer, clients, servers, sender }: Evidence): Subject {
  if (onlyClient) return sender;
  return onlyServer || clients.size === 0 ? { server: [...servers][0] } : { client: [...clients][0] };
}
