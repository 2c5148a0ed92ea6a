import { KnowledgeTable } from '../engine/knowledge-table.ts';
import { beginsWith, type Dissector, type Protocol } from '../engine/protocol.ts';
import type { Settings } from '../engine/settings.ts';
import { footprintOf } from '../engine/value.ts';
import { place } from './colocation.ts';
import { Ignite3Conversation } from './conversation.ts';
import { decode } from './decode.ts';
import { catalogue, MAGIC } from './fields.ts';
import { OPERATIONS } from './operations.ts';
import { probe } from './probe.ts';
import { Recognizer } from './recognize.ts';
import { type Context, Knowledge } from './scope.ts';
import { errorReply } from './write.ts';

export const ignite3: Protocol = {
  name: 'ignite3',
  ports: [10800, 10801],
  greeting: { protocol: 'ignite3', description: "Ignite 3's client protocol", matches: beginsWith(MAGIC) },
  probe,
  tapReplies: { errorReply: ({ message }, text) => errorReply(message.id, text) },
  operationNames: () => [
    'HANDSHAKE',
    'NOTIFICATION',
    'SERVER_OP',
    ...OPERATIONS.flatMap(({ name, notification }) => (notification ? [name, `${name}_NOTIFICATION`] : name)),
  ],
  catalogue: () => catalogue,
  dissector(settings: Settings): Dissector<Context> {
    const knowledge = new Knowledge(settings);
    const recognizer = new Recognizer(knowledge, settings);
    const resources = new KnowledgeTable<string, Context>(settings, footprintOf);
    let conversations = 0;
    return {
      converse: (requests) => new Ignite3Conversation(recognizer, requests, resources, `${++conversations} `),
      place: (request, tables) => place(request, tables, knowledge),
      decode: (r, context) => decode(r, context, knowledge),
      knows: (subject) => knowledge.tables.has(subject) || knowledge.schemas.has(subject),
    };
  },
};
