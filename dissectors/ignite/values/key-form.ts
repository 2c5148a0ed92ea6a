import { type FormReader, keyBytes } from '../../engine/key-form.ts';
import { IN_OBJECT, OBJECT_FLAG, TAG } from './fields.ts';

const WRAPPED = 27;
const MARSHALLED = -2;
/** A type code and a length. */
const BEFORE_WRAPPED = 5;

export const keyForm: FormReader = (r, outer, key) => {
  const { buffer, base, offset } = r;
  // Servers wrap the objects that they list, and the wrapping is no part of the key.
  const isWrapped = buffer[base + outer] === WRAPPED;
  const start = isWrapped ? outer + BEFORE_WRAPPED + buffer.readInt32LE(base + offset - 4) : outer;
  const tag = buffer.readInt8(base + start);
  if (typeof key !== 'object' && tag !== TAG.object && tag !== MARSHALLED) return undefined;
  const bytes = keyBytes(r, start, isWrapped ? offset - 4 : offset);
  if (tag !== TAG.object) return { bytes, serializer: tag === MARSHALLED ? 'Java serialization' : undefined };
  return {
    bytes,
    serializer: 'binary object',
    footer: buffer.readUInt16LE(base + start + IN_OBJECT.flags) & OBJECT_FLAG.compactFooter ? 'compact' : 'full',
    hashCode: buffer.readInt32LE(base + start + IN_OBJECT.hash),
  };
};
