/** Zstandard's frames and blocks, as in section 3 of RFC 8878. Repeats are copied from the output, so no window is kept. */

import { xxHash64Low } from './compression/checksums.ts';
import { BackwardBits, FseTable, HuffmanTable } from './compression/entropy.ts';
import { checkSize, checkSum, damaged, Packed, type Unpacked, unpackFrames } from './compression/streams.ts';
import { type Layer, Misfit } from './layer.ts';

const MAGIC = Buffer.from('28b52ffd', 'hex');
const FLAG = { checksum: 4, reserved: 8, singleSegment: 0x20 } as const;
/** Of blocks and of literals. */
const KIND = { stored: 0, run: 1, compressed: 2 } as const;
const TABLE_MODE = { predefined: 0, oneSymbol: 1, described: 2 } as const;
const LARGEST_BLOCK = 128 * 1024;

/** How one of a sequence's three numbers is coded: a symbol stands for a base, to which so many bits are added. */
interface Code {
  readonly extraBits: readonly number[];
  readonly bases: readonly number[];
  readonly mostLog: number;
  predefined(): FseTable;
}

const times = (count: number, value: number): number[] => new Array(count).fill(value);

function code(least: number, extraBits: number[], mostLog: number, log: number, shares: number[]): Code {
  const bases = [least];
  for (const [symbol, bits] of extraBits.entries()) bases.push((bases[symbol] as number) + 2 ** bits);
  let table: FseTable | undefined;
  return { extraBits, bases, mostLog, predefined: () => (table ??= new FseTable(log, shares)) };
}

// biome-ignore format: the specification's tables
const [LITERAL_LENGTH, OFFSET, MATCH_LENGTH] = [
  code(0, [...times(16, 0), 1, 1, 1, 1, 2, 2, 3, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16], 9,
    6, [4, 3, ...times(11, 2), 1, 1, 1, ...times(9, 2), 3, 2, ...times(5, 1), ...times(4, -1)]),
  code(1, [...times(32, 0).keys()], 8,
    5, [...times(6, 1), 2, 2, 2, ...times(15, 1), ...times(5, -1)]),
  code(3, [...times(32, 0), 1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16], 9,
    6, [1, 4, 3, ...times(6, 2), ...times(37, 1), ...times(7, -1)]),
];

export const zstd: Layer = {
  name: 'zstd',
  recognize: (bytes) => (new Packed(bytes).passSkippableFrames().accept(MAGIC) ? 'certain' : undefined),
  read: (bytes, reading) => unpackFrames(bytes, reading, MAGIC, frame),
};

function frame(input: Packed, output: Unpacked): void {
  const flags = input.uint(1);
  if (flags & FLAG.reserved) throw damaged('a reserved bit is set');
  if (!(flags & FLAG.singleSegment)) input.skip(1);
  const dictionary = input.uint((1 << (flags & 3)) >> 1);
  if (dictionary !== 0) throw new Misfit(`it needs dictionary ${dictionary}, which only the application has`);
  const width = flags >> 6 ? 1 << (flags >> 6) : flags & FLAG.singleSegment ? 1 : 0;
  const size = input.uint(width) + (width === 2 ? 256 : 0);
  output.expect(size);
  const start = output.length;
  const blocks = new CompressedBlocks(output, start);
  for (let isLast = false; !isLast; ) {
    const header = input.uint(3);
    const [kind, length] = [(header >> 1) & 3, header >> 3];
    isLast = (header & 1) === 1;
    if (length > LARGEST_BLOCK) throw damaged('a block is too large');
    if (kind === KIND.stored) output.append(input, length);
    else if (kind === KIND.run) output.fill(input.uint(1), length);
    else if (kind === KIND.compressed) blocks.read(new Packed(input.take(length)));
    else throw damaged('a block has the reserved type');
  }
  if (width > 0) checkSize(size, output.length - start);
  if (flags & FLAG.checksum) checkSum(input.uint(4), xxHash64Low(output.since(start)));
}

/** Those of one frame, which pass their tables and latest distances on. */
class CompressedBlocks {
  private huffman: HuffmanTable | undefined;
  private readonly tables = new Map<Code, FseTable>();
  private readonly distances: [number, number, number] = [1, 4, 8];

  constructor(
    private readonly output: Unpacked,
    private readonly frameStart: number,
  ) {}

  read(input: Packed): void {
    const literals = new Packed(this.literals(input));
    const first = input.uint(1);
    const count = first < 128 ? first : first < 255 ? (first - 128) * 256 + input.uint(1) : input.uint(2) + 0x7f00;
    if (count > 0) this.sequences(input, count, literals);
    if (input.remaining > 0) throw damaged('a block is longer than its content');
    this.output.append(literals);
  }

  private literals(input: Packed): Buffer {
    const first = input.uint(1);
    const [kind, format] = [first & 3, (first >> 2) & 3];
    if (kind === KIND.stored || kind === KIND.run) {
      const size = this.checked(format & 1 ? (first >> 4) + 16 * input.uint((format + 1) / 2) : first >> 3);
      return kind === KIND.stored ? input.take(size) : Buffer.alloc(size, input.uint(1));
    }
    const width = Math.max(2, format + 1);
    const [sizes, range] = [(first >> 4) + 16 * input.uint(width), 2 ** (4 * width + 2)];
    const literals = Buffer.alloc(this.checked(sizes % range));
    const streams = new Packed(input.take(Math.floor(sizes / range)));
    if (kind === KIND.compressed) this.huffman = new HuffmanTable(weights(streams));
    if (!this.huffman) throw damaged('literals use an earlier table, and there is none');
    const lengths = format === 0 ? [] : [streams.uint(2), streams.uint(2), streams.uint(2)];
    const part = Math.ceil(literals.length / (lengths.length + 1));
    for (let i = 0; i <= lengths.length; i++)
      this.huffman.decode(streams.take(lengths[i] ?? streams.remaining), literals.subarray(i * part, (i + 1) * part));
    return literals;
  }

  private checked(literalCount: number): number {
    if (literalCount > LARGEST_BLOCK) throw damaged('a block has too many literals');
    this.output.expect(literalCount);
    return literalCount;
  }

  private sequences(input: Packed, count: number, literals: Packed): void {
    const modes = input.uint(1);
    const literalTable = this.table(LITERAL_LENGTH, modes >> 6, input);
    const offsetTable = this.table(OFFSET, (modes >> 4) & 3, input);
    const matchTable = this.table(MATCH_LENGTH, (modes >> 2) & 3, input);
    const bits = new BackwardBits(input.take(input.remaining));
    const number = ({ bases, extraBits }: Code, symbol: number): number =>
      (bases[symbol] as number) + bits.read(extraBits[symbol] as number);
    let literalState = bits.read(literalTable.log);
    let offsetState = bits.read(offsetTable.log);
    let matchState = bits.read(matchTable.log);
    for (let left = count; left > 0; left--) {
      const offset = number(OFFSET, offsetTable.symbol(offsetState));
      const matchLength = number(MATCH_LENGTH, matchTable.symbol(matchState));
      const literalLength = number(LITERAL_LENGTH, literalTable.symbol(literalState));
      if (bits.left < 0 || literalLength > literals.remaining) throw damaged('its sequences overrun their block');
      this.output.append(literals, literalLength);
      this.output.repeat(this.distance(offset, literalLength), matchLength, this.frameStart);
      if (left === 1) break;
      literalState = literalTable.next(literalState, bits);
      matchState = matchTable.next(matchState, bits);
      offsetState = offsetTable.next(offsetState, bits);
    }
    bits.finish();
  }

  private table(code: Code, mode: number, input: Packed): FseTable {
    const lastSymbol = code.extraBits.length - 1;
    if (mode === TABLE_MODE.predefined) this.tables.set(code, code.predefined());
    else if (mode === TABLE_MODE.described) this.tables.set(code, FseTable.read(input, code.mostLog, lastSymbol));
    else if (mode === TABLE_MODE.oneSymbol) {
      const symbol = input.uint(1);
      if (symbol > lastSymbol) throw damaged('a table of codes has an unknown symbol');
      this.tables.set(code, new FseTable(0, [...times(symbol, 0), 1]));
    }
    const table = this.tables.get(code);
    if (!table) throw damaged('sequences use an earlier table, and there is none');
    return table;
  }

  /** Offsets 1 to 3 stand for the latest distances, and are shifted by one after a match. */
  private distance(offset: number, literalLength: number): number {
    const { distances } = this;
    const rank = offset > 3 ? 3 : offset - (literalLength === 0 ? 0 : 1);
    const distance = offset > 3 ? offset - 3 : (distances[rank] ?? distances[0] - 1);
    if (rank > 1) distances[2] = distances[1];
    if (rank > 0) distances[1] = distances[0];
    distances[0] = distance;
    return distance;
  }
}

/** The weights of a Huffman table: four bits each, or coded by two FSE states in turn. */
function weights(input: Packed): number[] {
  const header = input.uint(1);
  if (header >= 128) {
    const count = header - 127;
    return [...input.take(Math.ceil(count / 2))].flatMap((byte) => [byte >> 4, byte & 15]).slice(0, count);
  }
  const coded = new Packed(input.take(header));
  const table = FseTable.read(coded, 6, 255);
  const bits = new BackwardBits(coded.take(coded.remaining));
  let [state, other] = [bits.read(table.log), bits.read(table.log)];
  const found: number[] = [];
  do {
    found.push(table.symbol(state));
    [state, other] = [other, table.next(state, bits)];
  } while (bits.left >= 0 && found.length < 256);
  return [...found, table.symbol(state)];
}
