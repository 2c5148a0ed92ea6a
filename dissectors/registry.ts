import type { Protocol } from './engine/protocol.ts';
import { hazelcast } from './hazelcast/index.ts';
import { hazelcastMember } from './hazelcast-member/index.ts';
import { ignite } from './ignite/index.ts';
import { igniteJdbc } from './ignite-jdbc/index.ts';
import { ignite3 } from './ignite3/index.ts';
import { juno } from './juno/index.ts';
import { kvak } from './kvak/index.ts';

/** In the order in which detection asks them: the most distinctive first. */
export const PROTOCOLS: readonly Protocol[] = [juno, hazelcast, hazelcastMember, igniteJdbc, ignite, ignite3, kvak];

/** A user's own protocols come first, and take the place of those with their names. */
export function protocolsWith(own: readonly Protocol[]): readonly Protocol[] {
  return [...own, ...PROTOCOLS.filter(({ name }) => !own.some((it) => it.name === name))];
}
