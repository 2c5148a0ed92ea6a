/**
 * MessagePack. A library does not show the encodings that a guess weighs, and @msgpack/msgpack takes 500 MB for
 * 3 kB of nested list headers.
 */

import { float32, float64, opaqueBytes } from '../engine/value.ts';
import type { Place } from './evidence.ts';
import { type Item, integer, timestamp } from './items.ts';
import type { Layer } from './layer.ts';
import { TaggedSource } from './tagged-source.ts';

const TIMESTAMP = -1;

export const msgpack: Layer = {
  name: 'msgpack',
  // A map, a list or a string. Any bytes could be a lone number.
  recognize: ({ 0: first = 0 }) =>
    (first > 0x80 && first < 0xc0) || (first >= 0xd9 && first <= 0xdf) ? 'possible' : undefined,
  read: (bytes, reading, isGuess) => new MessagePack(bytes, reading, isGuess).document(),
};

class MessagePack extends TaggedSource {
  protected item(place: Place, depth: number): Item {
    this.enter(depth);
    const byte = this.byte();
    if (byte < 0x80 || byte >= 0xe0) {
      const value = (byte << 24) >> 24;
      this.weighSmall(place, byte, value < 0 ? ~value : value);
      return value;
    }
    if (byte < 0x90) return this.sized(place, 'map', 0, depth, byte & 0x0f);
    if (byte < 0xa0) return this.sized(place, 'list', 0, depth, byte & 0x0f);
    if (byte < 0xc0) return this.sized(place, 'text', 0, depth, byte & 0x1f);
    if (byte === 0xc1) this.fail('no value begins with C1');
    if (byte < 0xc4) {
      this.weigh(place, 'constant');
      return byte === 0xc0 ? null : byte === 0xc3;
    }
    if (byte < 0xc7) return this.sized(place, 'bytes', 1 << (byte - 0xc4), depth);
    if (byte < 0xca) return this.extension(place, Number(this.unsigned(1 << (byte - 0xc7))));
    if (byte < 0xcc) {
      this.weigh(place, 'float');
      return byte === 0xca ? float32(this.take(4).readFloatBE()) : float64(this.take(8).readDoubleBE());
    }
    if (byte < 0xd4) {
      this.weigh(place, 'integer');
      const width = 1 << (byte & 3);
      const value = this.unsigned(width);
      return integer(byte < 0xd0 ? value : BigInt.asIntN(8 * width, BigInt(value)));
    }
    if (byte < 0xd9) return this.extension(place, 1 << (byte - 0xd4));
    if (byte < 0xdc) return this.sized(place, 'text', 1 << (byte - 0xd9), depth);
    return this.sized(place, byte < 0xde ? 'list' : 'map', 2 << (byte & 1), depth);
  }

  private sized(
    place: Place,
    kind: 'map' | 'list' | 'text' | 'bytes',
    width: number,
    depth: number,
    size = Number(this.unsigned(width)),
  ): Item {
    // The first version of the format had no string with a length of one byte.
    const least =
      width === 4 ? 0x10000 : width === 0 ? 0 : { map: 16, list: 16, text: 32, bytes: 256 * (width - 1) }[kind];
    this.weighSize(place, kind, size, width, size >= least);
    if (kind === 'text') return this.string(size);
    if (kind === 'bytes') return this.shown(this.take(size));
    return this[kind]((count) => count < size, depth);
  }

  private extension(place: Place, size: number): Item {
    this.weigh(place, 'tagged');
    const type = this.take(1).readInt8();
    const data = this.take(size);
    const time = type === TIMESTAMP ? timeOf(data) : undefined;
    this.evidence += time ? 7 : -1;
    return time ?? { $type: `extension ${type}`, ...opaqueBytes(data) };
  }
}

function timeOf(data: Buffer): string | undefined {
  if (data.length === 4) return timestamp(data.readUInt32BE(), 0);
  if (data.length !== 8 && data.length !== 12) return undefined;
  const head = data.readUInt32BE();
  const [seconds, nanos] =
    data.length === 8
      ? [(head & 3) * 2 ** 32 + data.readUInt32BE(4), head >>> 2]
      : [Number(data.readBigInt64BE(4)), head];
  return nanos < 1e9 ? timestamp(seconds, nanos) : undefined;
}
