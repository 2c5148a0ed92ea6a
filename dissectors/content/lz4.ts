/** LZ4 in frames, in lz4-java's stream of blocks, and as a bare block after its unpacked size. */

import { xxHash32 } from './compression/checksums.ts';
import { checkSize, checkSum, damaged, Packed, trailing, Unpacked, unpackFrames } from './compression/streams.ts';
import { type Layer, Misfit } from './layer.ts';

const FRAME = Buffer.from('04224d18', 'hex');
const FLAG = { dictionary: 1, checksum: 4, size: 8, blockChecksums: 0x10, independent: 0x20 } as const;
const STORED_BLOCK = 2 ** 31;
const JAVA_BLOCK = Buffer.from('LZ4Block');
const JAVA = { stored: 1, compressed: 2, seed: 0x9747b28c, checksumBits: 0x0fffffff } as const;
const SHORTEST_MATCH = 4;
const BEST_RATIO = 255;
/** A shorter bare block is little more than a length and its bytes, as many formats have them. */
const SMALLEST_GUESS = 16;

const isFrame = (bytes: Buffer): boolean => new Packed(bytes).passSkippableFrames().accept(FRAME);

export const lz4: Layer = {
  name: 'lz4',
  recognize(bytes) {
    if (isFrame(bytes) || new Packed(bytes).accept(JAVA_BLOCK)) return 'certain';
    const size = bytes.length > 4 ? bytes.readUInt32LE(0) : 0;
    return size >= SMALLEST_GUESS && size <= bytes.length * BEST_RATIO ? 'possible' : undefined;
  },
  read(bytes, reading, isGuess) {
    if (isFrame(bytes)) return unpackFrames(bytes, reading, FRAME, frame);
    const [input, output] = [new Packed(bytes), new Unpacked(reading)];
    if (isGuess) sizedBlock(input.uint(4), input, output);
    else javaBlocks(input, output);
    return output.since(0);
  },
};

function frame(input: Packed, output: Unpacked): void {
  const [headerStart, start] = [input.offset, output.length];
  const flags = input.uint(1);
  input.skip(1);
  const size = flags & FLAG.size ? input.uint(8) : undefined;
  if (flags & FLAG.dictionary) input.skip(4);
  const header = input.bytes.subarray(headerStart, input.offset);
  checkSum(input.uint(1), (xxHash32(header) >> 8) & 0xff);
  if (flags >> 6 !== 1) throw new Misfit(`version ${flags >> 6} of its frames is not known`);
  if (flags & FLAG.dictionary) throw new Misfit('it needs a dictionary that only the application has');
  output.expect(size ?? 0);
  for (let stated = input.uint(4); stated !== 0; stated = input.uint(4)) {
    const data = new Packed(input.take(stated % STORED_BLOCK));
    if (flags & FLAG.blockChecksums) checkSum(input.uint(4), xxHash32(data.bytes));
    if (stated >= STORED_BLOCK) output.append(data);
    else block(data, output, flags & FLAG.independent ? output.length : start);
  }
  if (size !== undefined) checkSize(size, output.length - start);
  if (flags & FLAG.checksum) checkSum(input.uint(4), xxHash32(output.since(start)));
}

/** An empty block ends a stream, and another stream may follow. */
function javaBlocks(input: Packed, output: Unpacked): void {
  let hasEnded = false;
  while (input.accept(JAVA_BLOCK)) {
    const [method, packedSize, size, checksum] = [input.uint(1) >> 4, input.uint(4), input.uint(4), input.uint(4)];
    const [data, start] = [new Packed(input.take(packedSize)), output.length];
    if (method === JAVA.compressed) sizedBlock(size, data, output);
    else if (method === JAVA.stored) output.append(data);
    else throw damaged(`a block has the unknown method ${method}`);
    checkSize(size, output.length - start);
    hasEnded = size === 0;
    checkSum(checksum, hasEnded ? 0 : xxHash32(output.since(start), JAVA.seed) & JAVA.checksumBits);
  }
  if (!hasEnded) throw input.remaining < JAVA_BLOCK.length ? new Misfit('it is cut short') : damaged('a block is lost');
  if (input.remaining > 0) throw trailing(input.remaining);
}

function sizedBlock(size: number, input: Packed, output: Unpacked): void {
  const start = output.length;
  output.expect(size);
  block(input, output, start);
  checkSize(size, output.length - start);
}

/** Literals and matches take turns, and literals come last. */
function block(input: Packed, output: Unpacked, earliest: number): void {
  for (;;) {
    const token = input.uint(1);
    output.append(input, length(token >> 4, input));
    if (input.remaining === 0) return;
    output.repeat(input.uint(2), length(token & 15, input) + SHORTEST_MATCH, earliest);
  }
}

function length(nibble: number, input: Packed): number {
  let sum = nibble;
  for (let goesOn = nibble === 15; goesOn; ) {
    const byte = input.uint(1);
    sum += byte;
    goesOn = byte === 255;
  }
  return sum;
}
