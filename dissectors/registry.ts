import type { Protocol } from './engine/protocol.ts';
import { hazelcast } from './hazelcast/index.ts';
import { ignite } from './ignite/index.ts';
import { juno } from './juno/index.ts';
import { kvak } from './kvak/index.ts';

/** In the order in which detection asks them: the most distinctive first. */
export const PROTOCOLS: readonly Protocol[] = [juno, hazelcast, ignite, kvak];
