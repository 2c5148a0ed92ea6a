import type { TapReplies } from '../engine/tap-replies.ts';
import { ERROR, STATUS } from './fields.ts';
import { packet, TYPE } from './write.ts';

export const tapReplies: TapReplies = {
  errorReply: ({ message: { id, code = 0 } }) =>
    packet(
      Number(id),
      code + 1,
      STATUS.failure,
      code === TYPE.authentication ? ERROR.authentication : ERROR.unexpected,
    ),
};
