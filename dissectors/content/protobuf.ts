/**
 * Protobuf without a schema. The wire does not say whether bytes are text, a message or packed numbers, so each is
 * taken as what the evidence favours. Libraries need the schema for that.
 */

import { FOOTPRINT } from '../engine/cursor.ts';
import { float32, opaqueBytes } from '../engine/value.ts';
import { ENOUGH, priceOfChoice, priceOfSize, priceOfText, refuseText, requireEvidence } from './evidence.ts';
import { type Item, integer, listOf, objectOf, plain } from './items.ts';
import { type Layer, Misfit, type Reading } from './layer.ts';

const WIRE = { varint: 0, fixed64: 1, delimited: 2, fixed32: 5 } as const;
/** The share of each wire type among real fields. Groups went out of use with the format's first version. */
const WIRE_SHARES = [0.38, 0.08, 0.5, 0, 0, 0.04, 0, 0];
const LAST_FIELD = 2 ** 29 - 1;
/** What follows a field. Writers go by the order of the numbers. */
const NEXT = { end: 0.25, repeat: 0.15, later: 0.59, earlier: 0.01 } as const;
const CONTENT = { text: 0.55, message: 0.3, packed: 0.05, bytes: 0.1 } as const;

/** One way to read some bytes. Its value is made only if it is chosen. */
interface Candidate {
  readonly evidence: number;
  readonly item: () => Item;
}

export const protobuf: Layer = {
  name: 'protobuf',
  recognize: ({ 0: tag = 0, length }) => (length > 2 && tag >= 8 && WIRE_SHARES[tag & 7] ? 'possible' : undefined),
  read(bytes, reading) {
    const whole = message(bytes, reading, 0);
    if (!whole) throw new Misfit('it is not a sequence of fields');
    requireEvidence(whole.evidence);
    refuseText(bytes);
    return plain(whole.item());
  },
};

/** Misfits are common inside a message, and so are not thrown. */
class Varints {
  at = 0;

  constructor(private readonly bytes: Buffer) {}

  /** Rounded beyond 2^53. It is NaN if it is cut short, has more than 64 bits, or is longer than it need be. */
  next(): number {
    for (let size = 0, value = 0; size < 10 && this.at < this.bytes.length; size++) {
      const byte = this.bytes[this.at++] as number;
      value += (byte & 0x7f) * 128 ** size;
      if (byte < 0x80) return (size > 0 && byte === 0) || (size === 9 && byte > 1) ? Number.NaN : value;
    }
    return Number.NaN;
  }

  /** One of 64 bits is taken as negative, as `int32` and `int64` write those. */
  number(): Candidate | undefined {
    const start = this.at;
    const value = this.next();
    if (Number.isNaN(value)) return undefined;
    const size = this.at - start;
    // A zero shows nothing, since any padding has it. A longer number takes 7 bits a byte, and some for its size.
    const evidence = value === 0 ? 0 : size === 1 ? 7.5 - priceOfSize(value) : size - 4;
    if (Number.isSafeInteger(value)) return { evidence, item: () => value };
    const exact = this.bytes.subarray(start, this.at).reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 0x7f), 0n);
    return { evidence, item: () => integer(BigInt.asIntN(64, exact)) };
  }
}

function message(bytes: Buffer, reading: Reading, depth: number): Candidate | undefined {
  reading.checkDepth(depth);
  const varints = new Varints(bytes);
  const fields = new Map<number, { wire: number; values: Candidate[] }>();
  let evidence = -priceOfChoice(NEXT.end);
  for (let previous = 0; varints.at < bytes.length; ) {
    const start = varints.at;
    const tag = varints.next();
    const [number, wire] = [Math.floor(tag / 8), tag % 8];
    const share = WIRE_SHARES[wire];
    const field = fields.get(number) ?? { wire, values: [] };
    if (!share || number === 0 || number > LAST_FIELD || field.wire !== wire) return undefined;
    evidence += 8 * (varints.at - start) - priceOfChoice(chanceOfField(previous, number, share));
    const value = wire === WIRE.varint ? varints.number() : sized(bytes, varints, wire, reading, depth);
    if (!value) return undefined;
    reading.spend(2 * FOOTPRINT.value);
    evidence += value.evidence;
    field.values.push(value);
    fields.set(number, field);
    previous = number;
  }
  const member = (values: Candidate[]): Item =>
    values.length === 1 ? (values[0] as Candidate).item() : listOf(values.map(({ item }) => item()));
  return { evidence, item: () => objectOf([...fields].map(([number, { values }]) => [`${number}`, member(values)])) };
}

function chanceOfField(previous: number, number: number, wireShare: number): number {
  if (number === previous) return NEXT.repeat;
  const step = number > previous ? number - previous : number;
  return ((previous === 0 ? 1 : number > previous ? NEXT.later : NEXT.earlier) * wireShare) / (step * (step + 1));
}

function sized(bytes: Buffer, varints: Varints, wire: number, reading: Reading, depth: number): Candidate | undefined {
  const start = varints.at;
  const size = wire === WIRE.delimited ? varints.next() : wire === WIRE.fixed64 ? 8 : 4;
  if (!(size <= bytes.length - varints.at)) return undefined;
  const ofLength = size === 0 ? 0 : 8 * (varints.at - start) - priceOfSize(size);
  const content = bytes.subarray(varints.at, varints.at + size);
  varints.at += size;
  if (wire !== WIRE.delimited) return fixed(content);
  const { evidence, item } = delimited(content, reading, depth + 1);
  return { evidence: evidence + ofLength, item };
}

/** A float if it has an everyday magnitude, which few integers have when read as one. */
function fixed(bytes: Buffer): Candidate {
  const isDouble = bytes.length === 8;
  const float = isDouble ? bytes.readDoubleLE() : bytes.readFloatLE();
  const isFloat = Math.abs(float) >= 2 ** -32 && Math.abs(float) < 2 ** (isDouble ? 64 : 32);
  // That leaves 96 of a double's 2048 exponents, and 64 of a float's 256.
  if (isFloat) return { evidence: isDouble ? 4 : 1.5, item: () => (isDouble ? float : float32(float)) };
  return { evidence: -2, item: () => integer(isDouble ? bytes.readBigInt64LE() : bytes.readInt32LE()) };
}

function delimited(bytes: Buffer, reading: Reading, depth: number): Candidate {
  const counted = (footprint: number, make: () => Item) => (): Item => {
    reading.spend(bytes.length * footprint);
    return make();
  };
  let best: Candidate = {
    evidence: -priceOfChoice(CONTENT.bytes),
    item: counted(FOOTPRINT.byte, () => opaqueBytes(bytes)),
  };
  const consider = (share: number, candidate: Candidate | undefined): void => {
    if (candidate && candidate.evidence - priceOfChoice(share) > best.evidence)
      best = { evidence: candidate.evidence - priceOfChoice(share), item: candidate.item };
  };
  const ofText = 8 * bytes.length - priceOfText(bytes);
  consider(CONTENT.text, { evidence: ofText, item: counted(FOOTPRINT.character, () => bytes.toString()) });
  const nested = message(bytes, reading, depth);
  consider(CONTENT.message, nested);
  if (!Number.isFinite(ofText) && !(nested && nested.evidence > 0)) consider(CONTENT.packed, packed(bytes, reading));
  return best;
}

/** Almost any bytes are varints, so these need as much evidence as a whole message. */
function packed(bytes: Buffer, reading: Reading): Candidate | undefined {
  const numbers: Candidate[] = [];
  let evidence = 0;
  for (const varints = new Varints(bytes); varints.at < bytes.length; ) {
    const number = varints.number();
    if (!number || evidence < -4 * ENOUGH) return undefined;
    reading.spend(FOOTPRINT.value);
    evidence += number.evidence;
    numbers.push(number);
  }
  return evidence < ENOUGH ? undefined : { evidence, item: () => listOf(numbers.map(({ item }) => item())) };
}
