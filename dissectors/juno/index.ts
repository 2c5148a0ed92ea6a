import { beginsWith, type Protocol } from '../engine/protocol.ts';
import { decode } from './decode.ts';
import { catalogue } from './fields.ts';
import { junoConversation } from './framing.ts';
import { probe } from './probe.ts';
import { sender } from './send.ts';
import { OPERATIONS, TYPE_NAMES } from './tables.ts';
import { tapReplies } from './tap-replies.ts';

export const juno: Protocol = {
  name: 'juno',
  ports: [8080, 5080],
  relatives: [
    { protocol: 'juno-mayfly', description: "Mayfly, Juno's older protocol", matches: beginsWith('\xde\xef\xca\xfe') },
  ],
  probe,
  sender,
  tapReplies,
  operationNames: () => [...Array.from(OPERATIONS.values(), ({ name }) => name), ...TYPE_NAMES],
  catalogue: () => catalogue,
  dissector: () => ({ converse: () => junoConversation, decode }),
};
