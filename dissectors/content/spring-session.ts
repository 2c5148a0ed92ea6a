/** What Spring Session's `HazelcastSessionSerializer` writes. */

import { asText, type ValueObject } from '../engine/value.ts';
import { foreignName, payloadAt } from '../hazelcast/data/data.ts';
import { DATA } from '../hazelcast/data/fields.ts';
import { SPRING_SESSION_ID } from '../hazelcast/data/frameworks.ts';
import { ENVELOPE_SIZE } from '../hazelcast/data/payload.ts';
import { string } from '../hazelcast/data/scalars.ts';
import { duration, instant } from '../java/time.ts';
import { readJava } from './java-reader.ts';
import type { Layer } from './layer.ts';

const TYPE = foreignName(SPRING_SESSION_ID);

export const springSession: Layer = {
  name: 'spring-session',
  recognize: (_bytes, holder) => (holder?.$type === TYPE ? 'certain' : undefined),
  read: (bytes, reading) =>
    readJava(bytes, reading, (r, knowledge) => {
      const payload = payloadAt(-ENVELOPE_SIZE, knowledge);
      const [originalId, id, creationTime, lastAccessedTime] = [string(r), string(r), instant(r), instant(r)];
      const maxInactiveInterval = duration(r);
      const attributes: ValueObject = {};
      while (r.remaining > 0) r.addMember(attributes, asText(string(r)), payload.object(r, DATA.value));
      return { $type: 'MapSession', attributes, id, originalId, creationTime, lastAccessedTime, maxInactiveInterval };
    }),
};
