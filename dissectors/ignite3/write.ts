/** The few MessagePack values and messages that we write. */

import type { Login } from '../engine/probe.ts';
import { BE, join, LE } from '../engine/write.ts';
import { FLAG, MAGIC } from './fields.ts';
import { NIL } from './msgpack.ts';

const VERSION = [3, 0, 0];
const GENERAL_CLIENT = 2;
/** Group 1, which is COMMON, and its last number. */
const INTERNAL_ERROR = 0x1ffff;

const string = (text: string): Buffer => join(0xdb, BE.sized(text));
const long = (value: number | string): Buffer => join(0xd3, BE.i64(value));

export function handshake({ user, password = '' }: Login, featureCount: number): Buffer {
  const allFeatures = LE.i32(2 ** featureCount - 1);
  const extensions =
    user === undefined ? [] : ['authn-type', 'basic', 'authn-identity', user, 'authn-secret', password];
  const features = [0xc4, allFeatures.length, allFeatures];
  return join(
    MAGIC,
    BE.sized(...VERSION, GENERAL_CLIENT, ...features, extensions.length / 2, ...extensions.map(string)),
  );
}

/** Without an id it refuses a handshake. */
export function errorReply(id: string | undefined, text: string): Buffer {
  const traceId = join(0xd8, 3, LE.uuid(crypto.randomUUID()));
  const error = [
    traceId,
    join(0xd2, BE.i32(INTERNAL_ERROR)),
    string('org.apache.ignite.lang.IgniteException'),
    string(text),
    NIL,
    NIL,
  ];
  return id === undefined
    ? join(MAGIC, BE.sized(...VERSION, ...error))
    : BE.sized(long(id), FLAG.error, long(0), ...error);
}
