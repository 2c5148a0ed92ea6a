import type { Dissector, Protocol } from '../engine/protocol.ts';
import type { Settings } from '../engine/settings.ts';
import { JdbcConversation } from './conversation.ts';
import { decode } from './decode.ts';
import { catalogue } from './fields.ts';
import { Recognizer } from './recognize.ts';
import { REQUESTS } from './requests.ts';
import { Runs } from './runs.ts';
import { type Context, JdbcKnowledge } from './scope.ts';
import { tapReplies } from './tap-replies.ts';

export const igniteJdbc: Protocol = {
  name: 'ignite-jdbc',
  ports: [10800, 10801],
  borrowsFieldsOf: 'ignite',
  pairsByOrder: true,
  tapReplies,
  operationNames: () => ['HANDSHAKE', ...Array.from(REQUESTS.values(), ({ name }) => name)],
  catalogue: () => catalogue,
  dissector(settings: Settings): Dissector<Context> {
    const knowledge = new JdbcKnowledge(settings);
    const recognizer = new Recognizer(knowledge, settings);
    const runs = new Runs(settings);
    let connections = 0;
    return {
      converse: (requests, fromStart) => new JdbcConversation(recognizer, requests, fromStart, runs, ++connections),
      decode: (r, context) => decode(r, context, knowledge),
      knows: (subject) => knowledge.knows(subject),
    };
  },
};
