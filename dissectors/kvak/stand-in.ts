import type { StandIn } from '../engine/stand-in.ts';
import { ERROR, STATUS } from './fields.ts';
import { packet, TYPE } from './write.ts';

export const standIn: StandIn = {
  errorReply: ({ message: { id, code = 0 } }) =>
    packet(
      Number(id),
      code + 1,
      STATUS.failure,
      code === TYPE.authentication ? ERROR.authentication : ERROR.unexpected,
    ),
};
