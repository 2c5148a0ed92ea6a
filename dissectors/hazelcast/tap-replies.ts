import type { TapReplies } from '../engine/tap-replies.ts';
import { walk } from '../engine/tree.ts';
import { isObject } from '../engine/value.ts';
import { join, LE } from '../engine/write.ts';
import { ERROR_TYPE } from './table/table.ts';
import { bracketed, framed, message } from './write.ts';

/** Clients do not retry after this exception. */
const EXCEPTION = { code: 18, className: 'com.hazelcast.core.HazelcastException' } as const;
/** The answering member's own, and those of a member's `address` and `addressMap`. */
const ADDRESS_FIELDS = ['hazelcast.address', 'hazelcast.memberInfo.address', 'hazelcast.entry.value'];

export const tapReplies: TapReplies = {
  errorReply({ message: { id = 0 } }, text): Buffer {
    const noStackTrace = bracketed();
    const error = bracketed(...[LE.i32(EXCEPTION.code), EXCEPTION.className, text].map(framed), ...noStackTrace);
    const noBackups = join(0);
    return message(ERROR_TYPE, id, noBackups, bracketed(...error));
  },

  redirection: {
    mayAdvertise: ({ facts, traits, status }) =>
      facts?.advertises !== undefined || (traits.session === 'login' && status === 'ok'),
    advertisements: (tree) =>
      [...walk(tree)].flatMap(({ field, value, offset, size }) =>
        ADDRESS_FIELDS.includes(field.name) && isObject(value) && typeof value.host === 'string'
          ? [{ offset, size, hosts: [value.host], port: Number(value.port) }]
          : [],
      ),
    address: (host, port) => join(...bracketed(framed(LE.i32(port)), framed(host))),
  },
};
