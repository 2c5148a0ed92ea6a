/** Lets layers use the readers of Java's and Hazelcast's values. */

import { COMMON } from '../engine/common.ts';
import { DecodeError } from '../engine/cursor.ts';
import { wholeFrame } from '../engine/frame.ts';
import { Message } from '../engine/message.ts';
import { Reader } from '../engine/reader.ts';
import type { Value } from '../engine/value.ts';
import { Knowledge } from '../hazelcast/data/knowledge.ts';
import { trailing } from './compression/streams.ts';
import { LimitReached, Misfit, type Reading } from './layer.ts';

/** What `read` makes of all the bytes, within the allowance. It gets the capture's schemas and byte order. */
export function readJava(bytes: Buffer, reading: Reading, read: (r: Reader, knowledge: Knowledge) => Value): Value {
  const { settings, dissector } = reading;
  const knowledge = dissector?.knowledge instanceof Knowledge ? dissector.knowledge : new Knowledge(settings);
  const message = new Message('notice');
  const r = new Reader(settings).begin(wholeFrame('client', bytes), message, undefined);
  const used = settings.limits.expandedBytes - reading.room;
  r.afford(used);
  r.littleEndian = knowledge.littleEndian;
  try {
    const value = read(r, knowledge);
    const limit = message.diagnostics?.find(({ code }) => code === COMMON.limit.code);
    if (limit) throw new LimitReached(limit.text);
    if (r.remaining > 0) throw trailing(r.remaining);
    reading.spend(message.footprint);
    return value;
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    throw error.problem === COMMON.limit ? new LimitReached(error.message) : new Misfit(error.message);
  } finally {
    reading.expand(r.expandedBytes - used);
  }
}
