import type { Catalogue } from '../engine/catalogue.ts';
import { KnowledgeTable } from '../engine/knowledge-table.ts';
import type { Dissector, Protocol } from '../engine/protocol.ts';
import type { Settings } from '../engine/settings.ts';
import { footprintOf } from '../engine/value.ts';
import { Backups } from './backups.ts';
import { HazelcastConversation } from './conversation.ts';
import { Knowledge } from './data/knowledge.ts';
import { type Context, declareAllFields, decode } from './decode.ts';
import { catalogue } from './fields.ts';
import { RELATIVES } from './framing.ts';
import { place } from './partitions.ts';
import { loneData, loneFrames } from './parts.ts';
import { probe } from './probe.ts';
import { sender } from './send.ts';
import { messageNames } from './table/table.ts';
import { tapReplies } from './tap-replies.ts';

export const hazelcast: Protocol = {
  name: 'hazelcast',
  ports: [5701, 5702, 5703],
  relatives: RELATIVES,
  probe,
  sender,
  tapReplies,
  operationNames: () => ['Error', ...messageNames()],
  catalogue(): Catalogue {
    declareAllFields();
    return catalogue;
  },
  dissector(settings: Settings): Dissector<Context> {
    const knowledge = new Knowledge(settings);
    let backups = new Backups();
    const queries = new KnowledgeTable<string, Context>(settings, footprintOf);
    return {
      converse: (requests, _fromStart, host) =>
        new HazelcastConversation(requests, { host }, backups, queries, settings.limits.messageBytes),
      decode: (r, context) => decode(r, context, knowledge),
      nextCapture(): void {
        backups = new Backups();
      },
      place,
      knowledge,
      assumes: () => knowledge.littleEndian,
      knows: (schemaId) => (knowledge.schema(schemaId) ?? knowledge.schemaMeantBy(schemaId)) !== undefined,
      parts: { value: (r) => loneData(r, knowledge), frames: (r) => loneFrames(r, knowledge) },
    };
  },
};
