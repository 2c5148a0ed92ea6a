import type { Frame, Role } from '../../dissectors/engine/frame.ts';
import { type Conversation, NOT_A_MESSAGE } from '../../dissectors/engine/protocol.ts';
import { ByteWindow } from './byte-window.ts';

/** Unread bytes that begin at a message boundary. The framer and the tap both take their messages from one. */
export class MessageWindow extends ByteWindow {
  /** The least size of the unfinished message at the start, or 0 if it has not been measured. */
  need = 0;

  /** Takes the next message if it is whole. A number is a size that was refused: over `largest`, or NOT_A_MESSAGE. */
  take(conversation: Conversation<unknown>, from: Role, largest: number): Frame | 'wait' | number {
    if (this.size < this.need) return 'wait';
    const { bytes, start } = this;
    const size = conversation.measure(from, bytes, start, this.end, this.need);
    if (size === NOT_A_MESSAGE || size > largest) return size;
    this.need = size > this.size ? size : 0;
    if (this.need > 0) return 'wait';
    this.start += size;
    return { from, bytes, start, end: start + size, size };
  }
}
