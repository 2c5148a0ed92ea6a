import type { TapReplies } from '../engine/tap-replies.ts';
import { LE } from '../engine/write.ts';
import { string } from '../ignite/write.ts';
import { ABOUT_TYPES, ORDERED_BATCH } from './requests.ts';
import type { Context } from './scope.ts';

const UNKNOWN_ERROR = 1;
/** The driver is in streaming mode as soon as it sends this, before any reply. */
const OPENS_STREAM = /\bSET\s+STREAMING\s+(?:ON|1)\b/i;
const IN_STREAM =
  'no error is injected into a JDBC stream, since the driver and a thread of the server would wait for the missing batch for ever; reset can break a stream';

export const tapReplies: TapReplies<Context> = {
  errorReply: ({ context }, text) =>
    context.handshake
      ? LE.sized(0, Buffer.alloc(6), string(text))
      : LE.sized(LE.i32(UNKNOWN_ERROR), string(text), 0, 0),

  errorGuard() {
    let isStreaming = false;
    return ({ code = 0, statement = '' }) => {
      // Besides its batches, a stream has only questions about types.
      if (!ABOUT_TYPES.includes(code)) isStreaming = code === ORDERED_BATCH || OPENS_STREAM.test(statement);
      return isStreaming ? IN_STREAM : undefined;
    };
  },
};
