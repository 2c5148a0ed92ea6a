import { KnowledgeTable } from '../engine/knowledge-table.ts';
import type { Dissector, Protocol } from '../engine/protocol.ts';
import { SettingError, type Settings } from '../engine/settings.ts';
import { footprintOf } from '../engine/value.ts';
import { place } from './affinity.ts';
import { type Assumptions, IgniteConversation } from './conversation.ts';
import { type Context, decode } from './decode.ts';
import { catalogue } from './fields.ts';
import { Knowledge } from './knowledge.ts';
import { findOperation, OPERATIONS } from './operations/index.ts';
import { probe } from './probe.ts';
import { RELATIVES, Recognizer } from './recognize.ts';
import { type Query, Scope } from './scope.ts';
import { sender } from './send.ts';
import { sessionOfVersion, UNKNOWN_SESSION } from './session.ts';
import { tapReplies } from './tap-replies.ts';
import { DATA } from './values/fields.ts';
import { value } from './values/value.ts';

function assumptions({ igniteVersion, replyTo }: Settings): Assumptions {
  const minor = igniteVersion === undefined ? undefined : /^1\.([0-7])(\.0)?$/.exec(igniteVersion)?.[1];
  if (igniteVersion !== undefined && !minor)
    throw new SettingError(`Ignite's protocol versions are 1.0.0 to 1.7.0, not ${igniteVersion}`);
  const operation = replyTo === undefined ? undefined : findOperation(replyTo);
  if (replyTo !== undefined && !operation)
    throw new SettingError(`Ignite has no operation ${replyTo}; give a name such as CACHE_GET, or a code`);
  return { session: minor ? sessionOfVersion(Number(minor)) : UNKNOWN_SESSION, replyTo: operation?.code };
}

export const ignite: Protocol = {
  name: 'ignite',
  ports: [10800, 10801],
  relatives: RELATIVES,
  probe,
  sender,
  tapReplies,
  operationNames: () => ['HANDSHAKE', ...Array.from(OPERATIONS.values(), ({ name }) => name)],
  catalogue: () => catalogue,
  dissector(settings: Settings): Dissector<Context> {
    const knowledge = new Knowledge(settings);
    const recognizer = new Recognizer(knowledge, settings);
    const assumed = assumptions(settings);
    const resources = new KnowledgeTable<string, Query>(settings, footprintOf);
    let conversations = 0;
    return {
      converse: (requests, fromStart) =>
        new IgniteConversation(recognizer, assumed, requests, fromStart, resources, `${++conversations} `),
      place,
      decode: (r, context) => decode(r, context, knowledge),
      knows: (subject) => knowledge.knows(subject),
      addTarget: (name) => knowledge.addCache(name),
      parts: {
        value(r): void {
          r.littleEndian = true;
          r.setValue(value(r, new Scope(knowledge, UNKNOWN_SESSION, undefined), DATA.item));
        },
      },
    };
  },
};
