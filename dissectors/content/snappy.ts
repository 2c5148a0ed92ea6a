/** Snappy in its framing format, in snappy-java's stream, and as a bare block. */

import { crc32c } from './compression/checksums.ts';
import { checkSize, checkSum, damaged, Packed, Unpacked } from './compression/streams.ts';
import { type Layer, Misfit } from './layer.ts';

const FRAMED = Buffer.from('\xff\x06\0\0sNaPpY', 'latin1');
const JAVA_STREAM = Buffer.from('\x82SNAPPY\0', 'latin1');
const CHUNK = { compressed: 0, stored: 1, firstSkippable: 0x80 } as const;
const ELEMENT = { literal: 0, nearCopy: 1, copy: 2 } as const;
const LONGEST_TAGGED_LITERAL = 60;
/** No element yields more than 64 bytes from 3. */
export const SNAPPY_BEST_RATIO = 22;
/** A shorter bare block is little more than a length and its bytes, as many formats have them. */
const SMALLEST_GUESS = 16;

export const snappy: Layer = {
  name: 'snappy',
  recognize(bytes) {
    const input = new Packed(bytes);
    if (input.accept(FRAMED) || input.accept(JAVA_STREAM)) return 'certain';
    // The size comes first, and then a literal.
    const sizeEnd = bytes.subarray(0, 5).findIndex((byte) => byte < 0x80);
    return sizeEnd >= 0 && ((bytes[sizeEnd + 1] ?? -1) & 3) === ELEMENT.literal ? 'possible' : undefined;
  },
  read(bytes, reading) {
    const [input, output] = [new Packed(bytes), new Unpacked(reading)];
    if (input.accept(FRAMED)) chunks(input, output);
    else if (new Packed(bytes).accept(JAVA_STREAM)) javaStream(input, output);
    else {
      snappyBlock(input, output);
      if (output.length < SMALLEST_GUESS) throw new Misfit('it is too short to tell');
    }
    return output.since(0);
  },
};

function chunks(input: Packed, output: Unpacked): void {
  while (input.remaining > 0) {
    const type = input.uint(1);
    const chunk = new Packed(input.take(input.uint(3)));
    if (type >= CHUNK.firstSkippable) continue;
    const [checksum, start] = [chunk.uint(4), output.length];
    if (type === CHUNK.compressed) snappyBlock(chunk, output);
    else if (type === CHUNK.stored) output.append(chunk);
    else throw damaged(`a chunk has the reserved type ${type}`);
    const crc = crc32c(output.since(start));
    checkSum(checksum, (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0);
  }
}

/** Two versions follow the signature, which comes again where streams were joined. */
function javaStream(input: Packed, output: Unpacked): void {
  while (input.remaining > 0) {
    if (input.accept(JAVA_STREAM)) input.skip(8);
    else snappyBlock(new Packed(input.take(input.take(4).readUInt32BE(0))), output);
  }
}

/** Takes all of `input`. */
export function snappyBlock(input: Packed, output: Unpacked): void {
  const [size, start] = [varint(input), output.length];
  if (size > input.remaining * SNAPPY_BEST_RATIO) throw damaged(`so short a block cannot hold ${size} bytes`);
  output.reserve(size);
  while (input.remaining > 0 && output.length - start <= size) {
    const tag = input.uint(1);
    const [element, length] = [tag & 3, (tag >> 2) + 1];
    if (element === ELEMENT.literal)
      output.append(input, length > LONGEST_TAGGED_LITERAL ? input.uint(length - LONGEST_TAGGED_LITERAL) + 1 : length);
    else if (element === ELEMENT.nearCopy) output.repeat((tag >> 5) * 256 + input.uint(1), ((tag >> 2) & 7) + 4, start);
    else output.repeat(input.uint(element === ELEMENT.copy ? 2 : 4), length, start);
  }
  checkSize(size, output.length - start);
}

function varint(input: Packed): number {
  for (let value = 0, place = 0; place < 5; place++) {
    const byte = input.uint(1);
    value += (byte & 0x7f) * 128 ** place;
    if (byte < 0x80) return value;
  }
  throw damaged('its size does not end');
}
