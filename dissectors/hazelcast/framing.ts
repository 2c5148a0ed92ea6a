import { int32LE, int64 } from '../engine/cursor.ts';
import type { Role } from '../engine/frame.ts';
import { beginsWith, Confidence, NOT_A_MESSAGE, type OpenRequests, type Signature } from '../engine/protocol.ts';
import { viewOf } from '../engine/view.ts';
import { FLAG, FRAME_HEADER_SIZE, PREAMBLE, RESERVED_FLAGS, UNFRAGMENTED } from './fields.ts';
import { ERROR_TYPE, isMessageType, KIND } from './table/table.ts';

export const FRAGMENT_START_SIZE = 14;
/** Up to the end of the correlation id. */
export const IDENTIFYING_SIZE = 18;
const SMALLEST_FIRST_FRAME = { response: 19, other: 22 } as const;
const LARGEST_FIRST_FRAME = 2 ** 20;
const LARGEST_FRAME = 2 ** 30;
const STRUCTURE_FLAGS = FLAG.begin | FLAG.end | FLAG.null;

/** The callers of these have checked the bounds. */
export function hasPreamble(bytes: Buffer, start: number): boolean {
  return bytes[start] === 0x43 && bytes[start + 1] === 0x50 && bytes[start + 2] === 0x32;
}

export function flagsAt(bytes: Buffer, frame: number): number {
  return (bytes[frame + 4] as number) | ((bytes[frame + 5] as number) << 8);
}

function startsFragment(bytes: Buffer, at: number): boolean {
  return (
    int32LE(bytes, at) === FRAGMENT_START_SIZE &&
    (flagsAt(bytes, at) & ~UNFRAGMENTED) === 0 &&
    flagsAt(bytes, at) !== UNFRAGMENTED
  );
}

export function recognize(from: Role, bytes: Buffer, start: number, end: number, requests: OpenRequests): Confidence {
  if (end - start < PREAMBLE.length) return Confidence.undecided;
  const opens = from === 'client' && hasPreamble(bytes, start);
  let at = opens ? start + PREAMBLE.length : start;
  if (end - at < FRAME_HEADER_SIZE) return Confidence.undecided;
  if (startsFragment(bytes, at) && flagsAt(bytes, at) === FLAG.beginFragment) at += FRAGMENT_START_SIZE;
  if (end - at < FRAME_HEADER_SIZE) return Confidence.undecided;

  const length = int32LE(bytes, at);
  const flags = flagsAt(bytes, at);
  if ((flags & (UNFRAGMENTED | STRUCTURE_FLAGS | RESERVED_FLAGS)) !== UNFRAGMENTED) return Confidence.no;
  if (length < SMALLEST_FIRST_FRAME.response || length > LARGEST_FIRST_FRAME) return Confidence.no;
  if (end - at < IDENTIFYING_SIZE) return Confidence.undecided;

  const type = int32LE(bytes, at + 6);
  if (from === 'server' && requests.find(int64(bytes, at + 10, true))?.dialect) return Confidence.sure;
  const isRequest = (type & 0xff) === KIND.request && type !== ERROR_TYPE;
  if (type >>> 24 !== 0 || isRequest !== (from === 'client') || (isRequest && length < SMALLEST_FIRST_FRAME.other))
    return Confidence.no;
  return opens || (type !== ERROR_TYPE && isMessageType(type)) ? Confidence.sure : Confidence.likely;
}

/** Finds a message's end by walking its frames. It remembers how far it got, so a long message is walked once. */
export class FrameWalker {
  private estimate = 0;
  private reached = 0;

  measure(bytes: Buffer, start: number, end: number, earlier: number | undefined): number {
    if (end - start < FRAME_HEADER_SIZE) return FRAME_HEADER_SIZE;
    const first = hasPreamble(bytes, start) ? start + PREAMBLE.length : start;
    if (end - first < FRAME_HEADER_SIZE) return first - start + FRAME_HEADER_SIZE;
    const fragment = (flagsAt(bytes, first) & UNFRAGMENTED) !== UNFRAGMENTED;
    if (fragment && !startsFragment(bytes, first)) return NOT_A_MESSAGE;

    let at = earlier && earlier === this.estimate ? start + this.reached : first;
    const view = viewOf(bytes);
    while (at + FRAME_HEADER_SIZE <= end) {
      const length = view.getInt32(at, true);
      const flags = view.getUint16(at + 4, true);
      // A broken frame ends its message, so that what came before it is still shown.
      if (length < FRAME_HEADER_SIZE || length > LARGEST_FRAME || flags & RESERVED_FLAGS)
        return at === first ? NOT_A_MESSAGE : at + FRAME_HEADER_SIZE - start;
      if (flags & UNFRAGMENTED && at > first + (fragment ? FRAGMENT_START_SIZE : 0)) return at - start;
      if (flags & FLAG.final) return this.remember(at - start, at + length - start);
      at += length;
    }
    return this.remember(at - start, at + FRAME_HEADER_SIZE - start);
  }

  private remember(reached: number, estimate: number): number {
    this.reached = reached;
    this.estimate = estimate;
    return estimate;
  }
}

export const RELATIVES: readonly Signature[] = [
  { protocol: 'hazelcast3', description: "Hazelcast 3's client protocol", matches: beginsWith('CB2') },
];
