import type { Protocol } from '../engine/protocol.ts';
import { decode } from './decode.ts';
import { catalogue } from './fields.ts';
import { KvakConversation } from './framing.ts';
import { probe } from './probe.ts';

export const kvak: Protocol = {
  name: 'kvak',
  ports: [3000],
  probe,
  catalogue: () => catalogue,
  dissector: () => ({ converse: (requests, fromStart) => new KvakConversation(requests, fromStart), decode }),
};
