import { COMMON } from '../../engine/common.ts';
import type { Reader } from '../../engine/reader.ts';
import type { Value } from '../../engine/value.ts';
import { hexDigits } from '../../engine/value.ts';
import { type JavaHost, objectStream, STREAM_FIELDS } from '../../java/object-stream.ts';
import { catalogue, PROBLEM } from '../fields.ts';
import { DATA } from './fields.ts';
import type { Payload } from './payload.ts';

const F = catalogue.fields('java', { ...STREAM_FIELDS, compressed: 'The stream, gzipped' });
const fields = { ...DATA, ...F };

/** One object; or with `everything`, all that an Externalizable wrote. Hazelcast may gzip either. */
export function javaSerialized(r: Reader, p: Payload, everything: boolean): Value {
  const { littleEndian } = r;
  r.littleEndian = false;
  const source = r.peek() === 0x1f && r.peek(1) === 0x8b ? gunzipped(r, p) : r;
  const opaque: JavaHost['opaque'] = (inner, known) =>
    p.opaque(inner, known, PROBLEM.classDefined, 'only its class knows the layout of these bytes');
  const value = objectStream(source, { fields, opaque }, everything);
  if (source !== r) r.afford(source.expandedBytes - r.expandedBytes);
  r.littleEndian = littleEndian;
  return value;
}

function gunzipped(r: Reader, p: Payload): Reader {
  const start = r.offset;
  const packed = r.lookAt(start, () => r.bytes(r.remaining));
  r.show(r.remaining, F.compressed, hexDigits);
  p.swallowed = true;
  try {
    const clear = process.getBuiltinModule('node:zlib').gunzipSync(packed, {
      maxOutputLength: Math.max(1, r.settings.limits.expandedBytes - r.expandedBytes),
    });
    r.afford(clear.length);
    return r.unpacked(clear, start);
  } catch (error) {
    if (error instanceof RangeError) return r.reachLimit('expanded-bytes', 'the gzipped object is too large');
    return r.fail(COMMON.badValue, 'the gzipped object is damaged', start, packed.length);
  }
}
