import { int32BE } from '../engine/cursor.ts';
import type { Role } from '../engine/frame.ts';
import type { Message } from '../engine/message.ts';
import { Confidence, type Conversation, NOT_A_MESSAGE, type OpenRequests } from '../engine/protocol.ts';
import { ERROR, HEADER_SIZE, STATUS } from './fields.ts';

const LONGEST_BELIEVABLE_KEY = 4096;
const LONGEST_BELIEVABLE_PAYLOAD = 2 ** 24;
/** How far request ids may have moved on while bytes were missing. */
const ID_WINDOW = 4096;

/** KVAK has no magic number, so a packet is known by a payload that fits its type, and by its id. */
export class KvakConversation implements Conversation<undefined> {
  private latestId: string | undefined;

  constructor(
    private readonly requests: OpenRequests,
    private readonly fromStart: boolean,
  ) {}

  recognize(from: Role, bytes: Buffer, start: number, end: number): Confidence {
    if (bytes[start] !== 1) return Confidence.no;
    if (end - start < HEADER_SIZE) return Confidence.undecided;
    const type = bytes[start + 5] as number;
    const length = int32BE(bytes, start + 6);
    if (type < 1 || type > 8 || (type % 2 === 1) !== (from === 'client')) return Confidence.no;
    if (length < 1 || length > LONGEST_BELIEVABLE_PAYLOAD) return Confidence.no;
    const payload = start + HEADER_SIZE;
    if (end - payload < Math.min(length, 4)) return Confidence.undecided;
    if (!payloadFits(type, length, bytes, payload)) return Confidence.no;

    const id = int32BE(bytes, start + 1) >>> 0;
    if (from === 'server') return this.requests.find(`${id}`) ? Confidence.sure : Confidence.likely;
    const step = id - Number(this.latestId);
    const expected = this.latestId === undefined ? id === 1 && this.fromStart : step > 0 && step < ID_WINDOW;
    return expected ? Confidence.sure : Confidence.likely;
  }

  measure(_from: Role, bytes: Buffer, start: number, end: number): number {
    if (end - start < HEADER_SIZE) return HEADER_SIZE;
    const type = bytes[start + 5] as number;
    const length = int32BE(bytes, start + 6) >>> 0;
    // One bad header field makes a malformed packet; with more, this is no packet at all.
    const faults = Number(bytes[start] !== 1) + Number(type < 1 || type > 8);
    return faults === 0 || (faults === 1 && length < LONGEST_BELIEVABLE_KEY) ? HEADER_SIZE + length : NOT_A_MESSAGE;
  }

  recall(): undefined {
    return undefined;
  }

  learn({ kind, id }: Message): void {
    if (kind === 'request') this.latestId = id;
  }
}

function payloadFits(type: number, length: number, bytes: Buffer, payload: number): boolean {
  if (type === 5) return length >= 5 && int32BE(bytes, payload) >>> 0 <= Math.min(length - 5, LONGEST_BELIEVABLE_KEY);
  if (type % 2 === 1) return length <= LONGEST_BELIEVABLE_KEY;
  const status = bytes[payload] as number;
  if (status === STATUS.success) return type === 4 ? length >= 2 : length === 1;
  return (
    status <= STATUS.failure && (length === 1 || (length === 2 && (bytes[payload + 1] as number) <= ERROR.unexpected))
  );
}
