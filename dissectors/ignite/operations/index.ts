import { CACHE_OPERATIONS } from './cache.ts';
import { CLUSTER_OPERATIONS } from './cluster.ts';
import { CONFIGURATION_OPERATIONS } from './configuration.ts';
import type { Operation } from './layout.ts';
import { METADATA_OPERATIONS } from './metadata.ts';
import { QUERY_OPERATIONS } from './queries.ts';
import { SERVICE_OPERATIONS } from './services.ts';
import { STRUCTURE_OPERATIONS } from './structures.ts';

export const OPERATIONS: ReadonlyMap<number, Operation> = new Map(
  [
    CACHE_OPERATIONS,
    CONFIGURATION_OPERATIONS,
    QUERY_OPERATIONS,
    METADATA_OPERATIONS,
    CLUSTER_OPERATIONS,
    SERVICE_OPERATIONS,
    STRUCTURE_OPERATIONS,
  ]
    .flat()
    .map((operation) => [operation.code, operation]),
);

/** For each notification, the request that subscribes to it. */
export const SUBSCRIBED_BY: ReadonlyMap<number, number> = new Map([
  [2007, 2006],
  [6001, 6000],
]);

/** The requests whose body begins with the id of a cursor, a streamer or a continuous query. */
export const CONTINUES_RESOURCE: ReadonlySet<number> = new Set([0, 2001, 2003, 2005, 2009, 8001, 9023]);

/** By code or by name, with or without `OP_` and `CACHE_` in front. */
export function findOperation(wanted: string): Operation | undefined {
  const name = wanted.toUpperCase().replace(/^OP_/, '');
  return [...OPERATIONS.values()].find((found) =>
    [`${found.code}`, found.name, found.name.replace(/^CACHE_/, '')].includes(name),
  );
}
