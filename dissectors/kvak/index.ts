import type { Protocol } from '../engine/protocol.ts';
import { decode, OPERATIONS } from './decode.ts';
import { catalogue } from './fields.ts';
import { KvakConversation } from './framing.ts';
import { probe } from './probe.ts';
import { sender } from './send.ts';
import { tapReplies } from './tap-replies.ts';

export const kvak: Protocol = {
  name: 'kvak',
  ports: [3000],
  probe,
  sender,
  tapReplies,
  operationNames: () => Object.values(OPERATIONS).map(({ name }) => name),
  catalogue: () => catalogue,
  dissector: () => ({ converse: (requests, fromStart) => new KvakConversation(requests, fromStart), decode }),
};
