import { COMMON } from '../../engine/common.ts';
import type { Reader } from '../../engine/reader.ts';
import type { Value } from '../../engine/value.ts';
import { hexDigits } from '../../engine/value.ts';
import { type JavaHost, objectStream, STREAM_FIELDS } from '../../java/object-stream.ts';
import { catalogue, PROBLEM } from '../fields.ts';
import { DATA } from './fields.ts';
import type { Payload } from './payload.ts';

const F = catalogue.fields('java', { ...STREAM_FIELDS, compressed: 'The stream, gzipped' });
/** Java writes no optional field in the header. */
const GZIP = { header: 10, trailer: 8 } as const;
const fields = { ...DATA, ...F };

/** One object; or with `everything`, all that an Externalizable wrote. Hazelcast may gzip either. */
export function javaSerialized(r: Reader, p: Payload, everything: boolean): Value {
  const { littleEndian } = r;
  r.littleEndian = false;
  const source = r.peek() === 0x1f && r.peek(1) === 0x8b ? gunzipped(r) : r;
  const opaque: JavaHost['opaque'] = (inner, known) =>
    p.opaque(inner, known, PROBLEM.classDefined, 'only its class knows the layout of these bytes');
  const value = objectStream(source, { fields, opaque, classDefined: PROBLEM.classDefined }, everything);
  if (source !== r) {
    r.afford(source.expandedBytes - r.expandedBytes);
    // A value that took all remaining bytes took only unpacked ones, so what follows the gzip data is still readable.
    p.swallowed = false;
  }
  r.littleEndian = littleEndian;
  return r.typed(value, source.typeOf(value));
}

/** No length precedes it, and more values may follow it: only inflating it shows where it ends. */
function gunzipped(r: Reader): Reader {
  const start = r.offset;
  const rest = r.lookAt(start, () => r.bytes(r.remaining));
  const { clear, size } = inflate(r, rest);
  const trailer = GZIP.header + size;
  const { crc32 } = process.getBuiltinModule('node:zlib');
  if (trailer + GZIP.trailer > rest.length || rest.readUInt32LE(trailer) !== crc32(clear))
    r.fail(COMMON.badValue, 'the gzipped object has a wrong checksum', start, rest.length);
  r.show(trailer + GZIP.trailer, F.compressed, hexDigits);
  r.afford(clear.length);
  return r.unpacked(clear, start);
}

function inflate(r: Reader, gzipped: Buffer): { clear: Buffer; size: number } {
  const maxOutputLength = Math.max(1, r.settings.limits.expandedBytes - r.expandedBytes);
  try {
    const { inflateRawSync } = process.getBuiltinModule('node:zlib');
    const result: unknown = inflateRawSync(gzipped.subarray(GZIP.header), { maxOutputLength, info: true });
    const { buffer, engine } = result as { buffer: Buffer; engine: { bytesWritten: number } };
    return { clear: buffer, size: engine.bytesWritten };
  } catch (error) {
    if (error instanceof RangeError) return r.reachLimit('expanded-bytes', 'the gzipped object is too large');
    return r.fail(COMMON.badValue, 'the gzipped object is damaged', r.offset, gzipped.length);
  }
}
