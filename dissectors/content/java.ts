import { int32BE } from '../engine/cursor.ts';
import type { Value } from '../engine/value.ts';
import { payloadAt } from '../hazelcast/data/data.ts';
import { javaSerialized } from '../hazelcast/data/java-serialized.ts';
import { STREAM_HEADER } from '../java/object-stream.ts';
import { readJava } from './java-reader.ts';
import type { Layer } from './layer.ts';

/** What an `ObjectOutputStream` wrote: one object, or a list if there are several. */
export const java: Layer = {
  name: 'java',
  recognize: (bytes) => (int32BE(bytes, 0) >>> 0 === STREAM_HEADER ? 'certain' : undefined),
  read: (bytes, reading) =>
    readJava(bytes, reading, (r, knowledge) => {
      const written = javaSerialized(r, payloadAt(0, knowledge), true) as Value[];
      return written.length === 1 ? (written[0] as Value) : written;
    }),
};
