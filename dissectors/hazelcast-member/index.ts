import { beginsWith, type Dissector, type Protocol } from '../engine/protocol.ts';
import type { Settings } from '../engine/settings.ts';
import { Backups } from '../hazelcast/backups.ts';
import { Knowledge } from '../hazelcast/data/knowledge.ts';
import { MemberConversation } from './conversation.ts';
import { type Context, decode } from './decode.ts';
import { catalogue, GREETING, TYPE_NAMES } from './fields.ts';
import { UNIDENTIFIED } from './objects.ts';
import { classNames } from './table/table.ts';

const SIGNATURE = { protocol: 'hazelcast-member', description: "Hazelcast's protocol between members" } as const;

export const hazelcastMember: Protocol = {
  name: SIGNATURE.protocol,
  ports: [5701, 5702, 5703],
  greeting: { ...SIGNATURE, matches: beginsWith(GREETING) },
  // A port for clients says this to a member, and hangs up.
  relatives: [{ ...SIGNATURE, matches: beginsWith('HZX') }],
  borrowsFieldsOf: 'hazelcast',
  isBetweenPeers: true,
  operationNames: () => [
    ...classNames(),
    ...Object.values(UNIDENTIFIED),
    'Unidentified',
    ...[...Object.values(TYPE_NAMES), 'Unknown'].map((type) => `${type}.Packet`),
  ],
  catalogue: () => catalogue,
  dissector(settings: Settings): Dissector<Context> {
    const knowledge = new Knowledge(settings);
    let backups = new Backups();
    return {
      converse: (requests, _fromStart, clientHost, serverHost) =>
        new MemberConversation(requests, { client: { host: clientHost }, server: { host: serverHost } }, backups),
      decode: (r, context) => decode(r, context, knowledge),
      nextCapture(): void {
        backups = new Backups();
      },
      assumes: () => knowledge.littleEndian,
    };
  },
};
