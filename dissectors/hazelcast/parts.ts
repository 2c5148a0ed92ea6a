/** What documents show without a message around it. */

import { int32BE } from '../engine/cursor.ts';
import type { Reader } from '../engine/reader.ts';
import type { Value } from '../engine/value.ts';
import { data } from './data/data.ts';
import type { Knowledge } from './data/knowledge.ts';
import { F, PROBLEM, UNFRAGMENTED } from './fields.ts';
import { Frames } from './frames.ts';
import { isMessageType } from './table/table.ts';

const SMALLEST_DATA = 9;
const LOWEST_SERIALIZER = -140;

export function loneData(r: Reader, knowledge: Knowledge): void {
  r.open(F.content);
  r.setValue(r.close(data(r, r.remaining, knowledge)));
}

/** Nothing says what a frame holds, so only a `Data` with a built-in serializer and no partition hash is taken apart. */
export function loneFrames(r: Reader, knowledge: Knowledge): void {
  r.littleEndian = true;
  const frames = new Frames(r, knowledge, false);
  const contents: Value[] = [];
  do {
    const size = frames.open();
    if ((frames.flags & UNFRAGMENTED) === UNFRAGMENTED && !(size >= 4 && r.has(4) && isMessageType(r.peekI32(0, true))))
      r.flag(
        PROBLEM.unknownType,
        "a message's first frame does not begin with a known type",
        r.offset,
        Math.min(size, 4),
      );
    if (size === 0) continue;
    const at = r.base + r.offset;
    const serializer = size >= SMALLEST_DATA && r.has(size) && int32BE(r.buffer, at) === 0 && int32BE(r.buffer, at + 4);
    if (!serializer || serializer > 0 || serializer < LOWEST_SERIALIZER) contents.push(r.unexplained(size, F.content));
    else {
      r.open(F.content);
      contents.push(r.close(data(r, size, knowledge)));
    }
  } while (r.remaining > 0);
  r.setValue(contents);
}
