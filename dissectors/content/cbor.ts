/**
 * CBOR (RFC 8949). A library does not show the encodings that a guess weighs, and cbor-x and cborg refuse strings
 * in chunks and overflow the stack on deep lists.
 */

import { FOOTPRINT } from '../engine/cursor.ts';
import { decimal, float32, float64, footprintOf, uuid } from '../engine/value.ts';
import { Place } from './evidence.ts';
import { Digits, type Item, integer, objectOf, signedInteger, timestamp } from './items.ts';
import type { Layer } from './layer.ts';
import { Source } from './source.ts';
import { TaggedSource } from './tagged-source.ts';

const SELF_DESCRIBED = 0xd9d9f7;
const MAJOR = { unsigned: 0, negative: 1, bytes: 2, text: 3, list: 4, map: 5, tag: 6, simple: 7 } as const;
const SIZED_KINDS = ['bytes', 'text', 'list', 'map'] as const;
const FIRST_WIDE = 24;
const INDEFINITE = 31;
const BREAK = 0xff;
const TAG = { epoch: 1, bignum: 2, negativeBignum: 3, decimal: 4, shareable: 28, shared: 29, uuid: 37 } as const;
/** Their content says all: a time as text, embedded CBOR, a URI, a set, a date as text, and the signature. */
const PLAIN_TAGS = new Set([0, 24, 32, 258, 1004, 55799]);

export const cbor: Layer = {
  name: 'cbor',
  recognize(bytes) {
    if (bytes.length > 3 && bytes.readUIntBE(0, 3) === SELF_DESCRIBED) return 'certain';
    const major = (bytes[0] ?? 0) >> 5;
    return major >= MAJOR.list && major <= MAJOR.tag ? 'possible' : undefined;
  },
  read: (bytes, reading, isGuess) => new Cbor(bytes, reading, isGuess).document(),
};

class Cbor extends TaggedSource {
  /** The values that may be referred to, each with how deep it nests. One is missing while it is being read. */
  private readonly shareable: ({ item: Item; height: number } | undefined)[] = [];
  private deepest = 0;

  protected item(place: Place, depth: number): Item {
    this.enter(depth);
    this.deepest = Math.max(this.deepest, depth);
    const byte = this.byte();
    const [major, info] = [byte >> 5, byte & 31];
    if (major === MAJOR.simple) return this.simple(place, info);
    const kind = SIZED_KINDS[major - MAJOR.bytes];
    if (kind && info === INDEFINITE) return this.indefinite(place, kind, major, depth);
    const argument = this.argument(info);
    const width = info < FIRST_WIDE ? 0 : 1 << (info - FIRST_WIDE);
    const isShortest = width === 0 || argument >= (width === 1 ? FIRST_WIDE : 2 ** (4 * width));
    if (!kind && !isShortest) this.evidence -= 8 * (major === MAJOR.tag ? width : 1);
    if (major === MAJOR.tag) return this.tagged(place, argument, width, depth);
    if (!kind) {
      if (width === 0) this.weighSmall(place, byte, info);
      else this.weigh(place, 'integer');
      return integer(major === MAJOR.unsigned ? argument : -1n - BigInt(argument));
    }
    const size = Number(argument);
    this.weighSize(place, kind, size, width, isShortest);
    if (kind === 'text') return this.string(size);
    if (kind === 'bytes') return this.shown(this.take(size));
    return this[kind]((count) => count < size, depth);
  }

  private argument(info: number): number | bigint {
    if (info > FIRST_WIDE + 3) this.fail('a value begins with a reserved byte');
    return info < FIRST_WIDE ? info : this.unsigned(1 << (info - FIRST_WIDE));
  }

  private simple(place: Place, info: number): Item {
    this.weigh(place, info > FIRST_WIDE ? 'float' : 'constant');
    if (info === 25) return float16(this.take(2).readUInt16BE());
    if (info === 26) return float32(this.take(4).readFloatBE());
    if (info === 27) return float64(this.take(8).readDoubleBE());
    if (info >= 20 && info <= 23) return info >= 22 ? null : info === 21;
    this.evidence -= 16;
    return { $type: 'simple', value: Number(this.argument(info)) };
  }

  private indefinite(place: Place, kind: (typeof SIZED_KINDS)[number], major: number, depth: number): Item {
    // The break that must follow makes up for the length.
    this.weigh(place, kind);
    const hasMore = (): boolean => {
      if (this.bytes[this.at] !== BREAK) return true;
      this.at++;
      return false;
    };
    if (kind === 'list' || kind === 'map') return this[kind](hasMore, depth);
    const chunks: Buffer[] = [];
    while (hasMore()) {
      this.enter(depth);
      chunks.push(this.chunk(major));
    }
    const whole = Buffer.concat(chunks);
    return kind === 'bytes' ? this.shown(whole) : new Source(whole, this.reading, false).string(whole.length);
  }

  private chunk(major: number): Buffer {
    const byte = this.byte();
    if (byte >> 5 !== major) this.fail('a string has the wrong type');
    return this.take(Number(this.argument(byte & 31)));
  }

  private tagged(place: Place, tag: number | bigint, width: number, depth: number): Item {
    const meaning = this.meaningOf(Number(tag), depth + 1);
    this.evidence += (meaning === undefined ? 0 : 8 * width + 4) - place.priceOf('tagged');
    return meaning === undefined ? unknownTag(tag, this.item(new Place('value'), depth + 1)) : meaning;
  }

  /** Reads the content of a tag that we know. */
  private meaningOf(tag: number, depth: number): Item | undefined {
    const content = (): Item => this.item(new Place('value'), depth);
    if (PLAIN_TAGS.has(tag)) return content();
    switch (tag) {
      case TAG.epoch: {
        const seconds = content();
        if (typeof seconds !== 'number') return this.odd(tag, seconds);
        const micros = Math.round((seconds - Math.floor(seconds)) * 1e6);
        return timestamp(Math.floor(seconds), micros * 1000);
      }
      case TAG.bignum:
      case TAG.negativeBignum: {
        const bytes = Buffer.concat([Buffer.of(0), this.chunk(MAJOR.bytes)]);
        this.reading.spend(bytes.length * FOOTPRINT.byte);
        return signedInteger(tag === TAG.bignum ? bytes : Buffer.from(bytes.map((byte) => ~byte)));
      }
      case TAG.decimal: {
        const parts = content();
        return decimalFraction(parts) ?? this.odd(tag, parts);
      }
      case TAG.uuid:
        return this.bytes[this.at] === 0x50 ? uuid(this.chunk(MAJOR.bytes)) : undefined;
      case TAG.shareable: {
        const index = this.shareable.push(undefined) - 1;
        const outer = this.deepest;
        this.deepest = depth;
        const item = content();
        this.shareable[index] = { item, height: this.deepest - depth };
        this.deepest = Math.max(outer, this.deepest);
        return item;
      }
      case TAG.shared:
        return this.repeated(content(), depth);
      default:
        return undefined;
    }
  }

  private repeated(index: Item, depth: number): Item {
    if (typeof index !== 'number' || !(index in this.shareable)) this.fail('it refers to a value that it lacks');
    const shared = this.shareable[index];
    if (!shared) return { $ref: 'cycle' };
    this.deepest = Math.max(this.deepest, depth + shared.height);
    this.reading.checkDepth(this.deepest);
    this.reading.expand(footprintOf(shared.item, this.reading.room));
    return shared.item;
  }

  /** A known tag on content that it does not describe. */
  private odd(tag: number, content: Item): Item {
    this.evidence -= 16;
    return unknownTag(tag, content);
  }
}

const unknownTag = (tag: number | bigint, value: Item): Item =>
  objectOf(Object.entries({ $type: `tag ${tag}`, value }));

function decimalFraction(parts: Item): Digits | undefined {
  if (!Array.isArray(parts) || parts.length !== 2) return undefined;
  const [exponent, mantissa] = parts;
  if (typeof exponent !== 'number' || !Number.isInteger(exponent) || typeof mantissa === 'object') return undefined;
  const [, sign, digits] = /^(-?)(\d{1,4000})$/.exec(String(mantissa)) ?? [];
  if (digits === undefined) return undefined;
  const hex = BigInt(digits).toString(16);
  const magnitude = Buffer.from((hex.length % 2 ? '000' : '00') + hex, 'hex');
  return new Digits(sign + decimal(magnitude, -exponent, 'sign-bit'));
}

function float16(bits: number): number | string {
  const [exponent, fraction] = [(bits >> 10) & 31, bits & 1023];
  const sign = bits >> 15 ? -1 : 1;
  if (exponent === 31) return float64(fraction ? Number.NaN : sign * Number.POSITIVE_INFINITY);
  return sign * (exponent === 0 ? fraction * 2 ** -24 : (1024 + fraction) * 2 ** (exponent - 25));
}
