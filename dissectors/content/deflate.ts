/** The two wrappers of Deflate, which Node.js unpacks and verifies. */

import { damaged, trailing } from './compression/streams.ts';
import { type Layer, Misfit, type Reading } from './layer.ts';

const DEFLATE = 8;
const PRESET_DICTIONARY = 0x20;

export const gzip: Layer = {
  name: 'gzip',
  recognize: (bytes) => (bytes[0] === 0x1f && bytes[1] === 0x8b && bytes[2] === DEFLATE ? 'certain' : undefined),
  read: (bytes, reading) => unpack('gunzipSync', bytes, reading),
};

export const zlib: Layer = {
  name: 'zlib',
  provesItself: true,
  recognize(bytes) {
    const header = bytes.length > 2 ? bytes.readUInt16BE(0) : 0;
    const fits = ((header >> 8) & 0x8f) === DEFLATE && header % 31 === 0 && !(header & PRESET_DICTIONARY);
    return fits ? 'possible' : undefined;
  },
  read: (bytes, reading) => unpack('inflateSync', bytes, reading),
};

function unpack(method: 'gunzipSync' | 'inflateSync', bytes: Buffer, reading: Reading): Buffer {
  const { buffer, engine } = inflate(method, bytes, reading);
  reading.expand(buffer.length);
  if (engine.bytesWritten < bytes.length) throw trailing(bytes.length - engine.bytesWritten);
  return buffer;
}

interface Inflated {
  readonly buffer: Buffer;
  /** Its count is of the packed bytes that it took. */
  readonly engine: { readonly bytesWritten: number };
}

function inflate(method: 'gunzipSync' | 'inflateSync', bytes: Buffer, reading: Reading): Inflated {
  const { kMaxLength } = process.getBuiltinModule('node:buffer');
  const maxOutputLength = Math.min(Math.max(1, reading.room), kMaxLength);
  try {
    const result: unknown = process.getBuiltinModule('node:zlib')[method](bytes, { maxOutputLength, info: true });
    return result as Inflated;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'ERR_BUFFER_TOO_LARGE') {
      // The room was used in finding this out. Otherwise each bomb in a message would get all of it again.
      reading.expand(reading.room);
      reading.expand(1);
    }
    throw code === 'Z_BUF_ERROR' ? new Misfit('it is cut short') : damaged(message);
  }
}
