import { int32BE } from '../engine/cursor.ts';
import type { Role } from '../engine/frame.ts';
import { Confidence, type Conversation, NOT_A_MESSAGE } from '../engine/protocol.ts';
import { COMPONENT, DIRECTION, HEADER_SIZE, MESSAGE_TYPE, OPERATIONS } from './tables.ts';

const MAGIC_BYTE = 0x50;
const FIRST_COMPONENT = 16;
const LARGEST_BELIEVABLE = 2 ** 27;
/** Nop and VerHandshake, which storage servers send back unchanged. */
const ECHOED_OPCODES: readonly number[] = [0x00, 0xe2];

/** Every Juno message stands alone, so all connections share this. */
export const junoConversation: Conversation<undefined> = {
  recognize(from: Role, bytes: Buffer, start: number, end: number): Confidence {
    if (bytes[start] !== MAGIC_BYTE) return Confidence.no;
    if (end - start < HEADER_SIZE)
      return end - start > 1 && bytes[start + 1] !== MAGIC_BYTE ? Confidence.no : Confidence.undecided;
    const typeByte = bytes[start + 3] as number;
    const size = int32BE(bytes, start + 4);
    if (bytes[start + 1] !== MAGIC_BYTE || bytes[start + 2] !== 1) return Confidence.no;
    if ((typeByte & 0x3f) > MESSAGE_TYPE.clusterControl || size < HEADER_SIZE || size > LARGEST_BELIEVABLE)
      return Confidence.no;

    const rightWay = (typeByte >> 6 === DIRECTION.response) === (from === 'server');
    if ((typeByte & 0x3f) !== MESSAGE_TYPE.operational || size <= FIRST_COMPONENT + 4)
      return rightWay ? Confidence.likely : Confidence.no;
    if (end - start <= FIRST_COMPONENT + 4) return Confidence.undecided;
    const opcode = bytes[start + HEADER_SIZE] as number;
    if (!rightWay) return from === 'server' && ECHOED_OPCODES.includes(opcode) ? Confidence.likely : Confidence.no;
    const componentSize = int32BE(bytes, start + FIRST_COMPONENT) >>> 0;
    const tag = bytes[start + FIRST_COMPONENT + 4];
    const componentFits =
      componentSize <= size - FIRST_COMPONENT && (tag === COMPONENT.metadata || tag === COMPONENT.payload);
    return componentFits && OPERATIONS.has(opcode) ? Confidence.sure : Confidence.likely;
  },

  measure(_from: Role, bytes: Buffer, start: number, end: number): number {
    if (end - start < HEADER_SIZE) return HEADER_SIZE;
    const size = int32BE(bytes, start + 4) >>> 0;
    return bytes[start] === MAGIC_BYTE && bytes[start + 1] === MAGIC_BYTE && size >= HEADER_SIZE ? size : NOT_A_MESSAGE;
  },

  recall: (): undefined => undefined,
};
