import type { Advertisement, TapReplies } from '../engine/tap-replies.ts';
import { plainValue, walk } from '../engine/tree.ts';
import { asText } from '../engine/value.ts';
import { join, LE } from '../engine/write.ts';
import type { Context } from './decode.ts';
import { REPLY_FLAG } from './fields.ts';
import { passes } from './session.ts';
import { string } from './write.ts';

const FAILED = 1;

export const tapReplies: TapReplies<Context> = {
  errorReply({ message: { id = 0 }, context: { handshake, session } }, text): Buffer {
    const noVersion = Buffer.alloc(6);
    if (handshake) return LE.sized(0, noVersion, string(text), LE.i32(FAILED));
    const flags = passes(session, '1.4.0') && !session.notes ? [LE.i16(REPLY_FLAG.error)] : [];
    return LE.sized(LE.i64(id), ...flags, LE.i32(FAILED), string(text));
  },

  redirection: {
    mayAdvertise: ({ facts }) => facts?.advertises !== undefined,
    advertisements: (tree) =>
      [...walk(tree)].flatMap(({ children = [] }): Advertisement[] => {
        const [port, addresses] = ['ignite.port', 'ignite.addresses'].map((name) =>
          children.find(({ field }) => field.name === name),
        );
        const hosts = addresses && plainValue(addresses);
        if (!port || !Array.isArray(hosts) || !addresses) return [];
        const size = addresses.offset + addresses.size - port.offset;
        return [{ offset: port.offset, size, hosts: hosts.map(asText), port: Number(port.value) }];
      }),
    address: (host, port) => join(LE.i32(port), LE.i32(1), string(host)),
    resize: (bytes) => void bytes.writeInt32LE(bytes.length - 4),
  },
};
